"""A small EEG-only BIDS study with an N170, masks and responses."""

from pathlib import Path
from typing import Any

import numpy as np
import pybv

from eegfuse._io import write_columns, write_json
from eegfuse.simulate._bubbles import EYES, MOUTH, bubble_masks, visibility

from .evoked import N170_CHANNELS, N170_TIMES

CONDITIONS = ("own", "other")


def write_n170_study(root: Path, epochs: np.ndarray, n170: np.ndarray, seed: int = 0) -> None:
    """Write the results of ``simulate_n170`` as continuous recordings, trials in random order.

    Each trial gets a mask: its eyes enlarge the N170, and its mouth makes the response correct.
    A scanner mark stands first in every table, and has a mask too.
    """
    rng, wave = np.random.default_rng(seed), -np.exp(-(((N170_TIMES - 0.17) / 0.018) ** 2) / 2)
    root.mkdir(parents=True, exist_ok=True)
    write_json(root / "dataset_description.json", {"Name": "N170", "BIDSVersion": "1.10.0"})
    for number, run_epochs in enumerate(epochs, 1):
        n = 2 * run_epochs.shape[1]
        order, masks = rng.permutation(n), bubble_masks(rng, n + 1, 16)
        eyes, mouth = (visibility(masks[1:], place) for place in (EYES, MOUTH))
        trials = np.concatenate(run_epochs)[order] + 4 * eyes[:, None, None] * np.outer(n170, wave)
        stem = root / f"sub-{number:02d}/eeg/sub-{number:02d}_task-faces"
        pybv.write_brainvision(
            data=1e-6 * np.hstack([trials[0], *trials, trials[-1]]),
            sfreq=250,
            ch_names=N170_CHANNELS,
            fname_base=f"{stem.name}_eeg",
            folder_out=stem.parent,
        )
        table: dict[str, Any] = {
            "onset": [0.0, *(np.arange(1, n + 1) * len(N170_TIMES) / 250 - N170_TIMES[0])],
            "duration": np.zeros(n + 1),
            "trial_type": ["Sync On", *(CONDITIONS[2 * index // n] for index in order)],
            "correct": [None, *(3 * mouth + rng.logistic(size=n) > 0).astype(int)],
        }
        write_columns(f"{stem}_events.tsv", table)
        np.save(f"{stem}_masks.npy", masks)
