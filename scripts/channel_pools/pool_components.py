"""One ICA of all of a subject's trials."""

import numpy as np

from eegfuse._analyses.channel_pools.files import Decomposed
from eegfuse._analyses.shared.trials import Trials
from eegfuse._engine import logged
from eegfuse._io import read_result, write_result
from eegfuse.evoked import SubjectComponents, subject_components

with logged(snakemake) as (inputs, outputs, params):
    trials = read_result(inputs.trials, Trials)
    epochs, found = trials.by_condition(), SubjectComponents(np.empty(0), np.empty(0), True)
    if epochs:
        found = subject_components(list(epochs.values()), params.n_components, params.seed)
    decomposed = Decomposed(
        counts={name: len(trials) for name, trials in epochs.items()},
        erps=np.array([trials.mean(axis=0) for trials in epochs.values()]),
        times=trials.times,
        channels=trials.channels,
        positions=trials.positions,
        **vars(found),
    )
    write_result(outputs.components, decomposed)
