"""Find the scanner's volumes, subtract their artifact, and resample."""

from eegfuse._engine import logged
from eegfuse._io import Corrections, from_plain, read_recording, stated_tr, write_eeg
from eegfuse._preprocessing.scanner import declare_loops, scanner_volumes, volume_marks
from eegfuse._results import GradientRecord, write_preview
from eegfuse.eeg import clean_gradient

with logged(snakemake) as (inputs, outputs, params):
    settings = params.settings
    files = (inputs.data, inputs.channels, inputs.sidecars, inputs.positions)
    raw, _, reference = read_recording(*files, from_plain(Corrections, params.corrections))
    declare_loops(raw, params.loops)
    write_preview(raw, outputs.before)
    volumes = scanner_volumes(raw, settings, params.tr or stated_tr(inputs.bold_sidecars))
    cleaning = clean_gradient(
        raw,
        volumes,
        sfreq=settings["resample"],
        n_threads=snakemake.threads,
        **settings["gradient"],
    )
    write_eeg(cleaning.raw, outputs.raw)
    write_preview(cleaning.raw, outputs.preview)
    in_scanner = volumes is not None or settings["scanner"] is True
    quality = {"in_scanner": in_scanner, **(volumes.quality if volumes else {}), **cleaning.quality}
    GradientRecord(
        quality,
        [*(volumes.notes if volumes else ()), *cleaning.notes],
        marks_s=volume_marks(volumes),
        cleaned_s=volumes.onsets_s if volumes and volumes.has_artifact else [],
        expects_pulse=settings["scanner"] is True or bool(volumes and volumes.has_artifact),
        online_reference=reference,
    ).save(outputs.record)
