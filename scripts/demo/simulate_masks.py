"""Give the simulated trials masks: the N170 follows the eyes, and the P3 the mouth."""

import numpy as np

from eegfuse._engine import logged
from eegfuse._io import finished, read_arrays
from eegfuse.simulate import SOURCES, masks_for

with logged(snakemake) as (inputs, outputs, params):
    truth, names = read_arrays(inputs.truth), [source.name for source in SOURCES]
    sizes = truth["sizes"][:, [names.index("N170"), names.index("P3")]]
    with finished(outputs.masks) as path:
        np.save(path, masks_for(sizes, [params.seed, int(truth["subject"])]), allow_pickle=False)
