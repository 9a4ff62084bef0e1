"""The spectrum of each run, of each state, and of all runs together."""

from eegfuse._analyses.shared.harmonics import scan_harmonics
from eegfuse._analyses.spectra.subject import write_spectra
from eegfuse._engine import logged
from eegfuse._results import EventsRecord

with logged(snakemake) as (inputs, outputs, params):
    events = EventsRecord.load(inputs.events)
    harmonics_hz = scan_harmonics(params.scans, params.tr, params.settings["band"])
    write_spectra(
        dict(outputs),
        inputs.raws,
        events,
        params.settings,
        state=params.state,
        harmonics_hz=harmonics_hz,
    )
