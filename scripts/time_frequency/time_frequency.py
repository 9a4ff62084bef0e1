"""Event-related power and phase locking of each condition."""

from eegfuse._analyses.shared.harmonics import scan_harmonics
from eegfuse._analyses.time_frequency.subject import write_time_frequency
from eegfuse._engine import logged
from eegfuse._results import EventsRecord

with logged(snakemake) as (inputs, outputs, params):
    events = EventsRecord.load(inputs.events)
    harmonics_hz = scan_harmonics(params.scans, params.tr, params.settings["band"])
    write_time_frequency(
        dict(outputs),
        inputs.raws,
        events,
        params.conditions,
        params.settings,
        reject_uv=params.reject_uv,
        harmonics_hz=harmonics_hz,
        source=params.source,
    )
