"""Find R peaks, for EEG that has a pulse artifact (BCG)."""

from eegfuse._engine import logged
from eegfuse._io import read_eeg
from eegfuse._preprocessing.scanner import heartbeat_record
from eegfuse._results import GradientRecord

with logged(snakemake) as (inputs, outputs, params):
    gradient = GradientRecord.load(inputs.scanner)
    heartbeat_record(read_eeg(inputs.raw), gradient, params.scanner).save(outputs.record)
