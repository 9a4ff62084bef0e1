"""Write a preprocessed run and its mask under fMRIPrep's names."""

from eegfuse._engine import logged
from eegfuse._io import Maps, read_result, read_sidecars
from eegfuse._results import TimingRecord, export_bold

with logged(snakemake) as (inputs, outputs, params):
    series, timing = read_result(inputs.series, Maps), TimingRecord.load(inputs.timing)
    export_bold(dict(outputs), series, timing, read_sidecars(inputs.sidecars))
