"""Clean each condition's ERP, split it into factors, and localise them."""

from eegfuse import DataError
from eegfuse._analyses.seifa.files import split_half_gain_db, write_seifa
from eegfuse._analyses.shared.evoked_files import placed_info, write_skipped
from eegfuse._analyses.shared.trials import Trials
from eegfuse._engine import logged
from eegfuse._io import read_result
from eegfuse.evoked import localise, seifa, seifa_trials, sphere_forward


def clean(epochs, onset, interference, **settings):
    if interference == "trials" and len(epochs) > 1:
        return seifa_trials(epochs, onset, **settings)
    return seifa(epochs.mean(axis=0), onset, **settings)


with logged(snakemake) as (inputs, outputs, params):
    trials, fits, gains, places, notes = read_result(inputs.trials, Trials), {}, {}, {}, []
    for name, epochs in trials.by_condition().items():
        fits[name] = clean(epochs, trials.onset, **params.settings)
        if params.is_fused and not len(fits[name].factors):
            raise DataError(f"SEIFA finds no response to {name!r}. Change `fusion.erp_source`.")
        if len(epochs) >= 4:
            half = clean(epochs[::2], trials.onset, **params.settings).clean
            gains[name] = split_half_gain_db(epochs, half, trials.onset)
    if fits:
        try:
            forward = sphere_forward(placed_info(trials.channels, trials.positions))
        except DataError as error:
            notes.append(f"The factors are not localised. {error}")
        else:
            picks = [trials.channels.index(name) for name in forward.ch_names]
            places = {name: localise(fit, forward, picks=picks) for name, fit in fits.items()}
        write_seifa(dict(outputs), trials, fits, places, gains, notes)
    else:
        write_skipped(dict(outputs), "No trial was kept.")
