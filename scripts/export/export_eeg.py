"""Write a cleaned run as BrainVision, with its marks and BIDS sidecars."""

from eegfuse._engine import logged
from eegfuse._io import read_eeg, read_marker_details, read_sensors, read_sidecars
from eegfuse._results import (
    EventsRecord,
    GradientRecord,
    HeartbeatRecord,
    Record,
    export_eeg,
    marks_to_export,
)

with logged(snakemake) as (inputs, outputs, params):
    raw = read_eeg(inputs.raw)
    marks = marks_to_export(
        raw,
        EventsRecord.load(inputs.events).runs[params.key],
        GradientRecord.load(inputs.gradient).marks_s,
        HeartbeatRecord.load(inputs.beats).times_s or [],
        is_typed=inputs.recording.lower().endswith((".vhdr", ".ahdr")),
        details=read_marker_details(inputs.recording),
    )
    reference = Record.load(inputs.reference).quality["reference"]
    sensors = read_sensors(inputs.recording, inputs.channels)
    export_eeg(dict(outputs), raw, marks, reference, read_sidecars(inputs.sidecars), sensors)
