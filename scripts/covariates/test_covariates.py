"""Relate the loadings to groups and measures of the participants."""

from eegfuse._analyses.covariates.table import covariate_rows
from eegfuse._engine import logged
from eegfuse._io import read_result, write_json, write_rows
from eegfuse._plan import read_nuisances, read_participants
from eegfuse._results import Features
from eegfuse.fusion import JointIca, relate_loadings

with logged(snakemake) as (inputs, outputs, params):
    subjects = read_result(inputs.features, Features).subjects
    loadings = read_result(inputs.fit, JointIca).loadings
    columns = read_participants(inputs.participants, subjects, **params.settings)
    nuisances = read_nuisances([inputs.participants], subjects, **params.nuisances)
    tests = relate_loadings(
        loadings, columns, params.n_permutations, params.seed, nuisances=nuisances
    )
    write_rows(outputs.tests, covariate_rows(tests, params.n_fused))
    write_json(outputs.summary, {"subjects": subjects, "values": columns})
