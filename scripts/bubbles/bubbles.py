"""Find the pixels that drive the response, the sources and chosen electrodes."""

import numpy as np

from eegfuse._analyses.bubbles.files import read_masks, write_bubbles
from eegfuse._analyses.gaussian_sources.files import Sources
from eegfuse._analyses.shared.evoked_files import write_skipped
from eegfuse._engine import logged
from eegfuse._io import pick_channels, read_arrays, read_result, strongest_channel
from eegfuse.evoked import behaviour_images, eeg_images, pixel_model

with logged(snakemake) as (inputs, outputs, params):
    settings, wanted = params.settings, params.settings["response"]
    test = {"n_permutations": settings["n_permutations"], "seed": params.seed}
    found = read_result(inputs.sources, Sources) if read_arrays(inputs.sources) else None
    kept = (found.responses == wanted) | (wanted is None) if found else np.zeros(0)
    if not found or kept.sum() < 2 * found.mixing.shape[1] + 2:
        write_skipped(dict(outputs), "Too few trials were kept.")
    else:
        trials, masks = found.trials, read_masks(inputs.masks, found.trials)
        answered = found.responses != ""
        categories, chosen = np.unique(found.responses[answered]), None
        if len(categories) > 1:
            chosen = behaviour_images(found.responses[answered], masks[answered], **test)
        picks = pick_channels(settings["channels"], trials.channels, params.source)
        picks, masks = picks or [strongest_channel(trials.data)], masks[kept]
        model = pixel_model(found.sources[kept], masks, **test)
        signals = np.concatenate([found.sources, trials.data[:, picks]], axis=1)
        write_bubbles(
            dict(outputs),
            trials.times,
            [trials.channels[pick] for pick in picks],
            model,
            model.at_electrodes(found.mixing[picks]),
            eeg_images(signals[kept], masks, **test),
            (categories, chosen),
            len(masks),
        )
