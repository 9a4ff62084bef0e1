"""Give the simulated trials masks: the N170 follows the eyes, and the P3 the mouth."""

import numpy as np

from eegfuse.simulate._evoked import masks_for
from eegfuse.simulate._sources import SOURCES
from eegfuse.study._job import logged
from eegfuse.study._writing import finished, read_arrays

with logged(snakemake) as (inputs, outputs, params):
    truth, names = read_arrays(inputs.truth), [source.name for source in SOURCES]
    sizes = truth["sizes"][:, [names.index("N170"), names.index("P3")]]
    with finished(outputs.masks) as path:
        np.save(path, masks_for(sizes, [params.seed, int(truth["subject"])]), allow_pickle=False)
