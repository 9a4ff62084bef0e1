"""Test whether ERPs and maps vary together across subjects."""

from eegfuse.fusion import JointIca, component_links, linking_test
from eegfuse.study._features import Features
from eegfuse.study._job import logged
from eegfuse.study._writing import read_result, write_json

with logged(snakemake) as (inputs, outputs, params):
    features, fit = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    data, draws = (features.erps, features.maps.data), (params.n_permutations, params.seed)
    whole = linking_test(*data, *draws, scale_subjects=fit.scale_subjects)
    write_json(
        outputs.record,
        {"study": vars(whole), "components": vars(component_links(*data, fit, *draws))},
    )
