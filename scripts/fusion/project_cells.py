"""Find the loadings of the joint components in each session or task that is compared."""

from eegfuse._analyses.fusion.loadings import cell_loadings
from eegfuse._engine import logged
from eegfuse._io import read_result, write_result
from eegfuse._results import Features
from eegfuse.fusion import JointIca

with logged(snakemake) as (inputs, outputs, params):
    features, fit = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    write_result(outputs.loadings, cell_loadings(features, fit, params.cells))
