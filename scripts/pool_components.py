"""One ICA of all of a subject's trials."""

import numpy as np

from eegfuse.evoked import SubjectComponents, subject_components
from eegfuse.study._evoked_pools import Decomposed
from eegfuse.study._evoked_trials import Trials
from eegfuse.study._job import logged
from eegfuse.study._writing import read_result, write_result

with logged(snakemake) as (inputs, outputs, params):
    trials = read_result(inputs.trials, Trials)
    epochs, found = trials.by_condition(), SubjectComponents(np.empty(0), np.empty(0), True)
    if epochs:
        found = subject_components(list(epochs.values()), params.n_components, params.seed)
    decomposed = Decomposed(
        counts={name: len(own) for name, own in epochs.items()},
        erps=np.array([own.mean(axis=0) for own in epochs.values()]),
        times=trials.times,
        channels=trials.channels,
        positions=trials.positions,
        **vars(found),
    )
    write_result(outputs.components, decomposed)
