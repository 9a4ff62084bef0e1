"""Replace the volumes that show no head, and bring all slices to the middle of the acquisition."""

from eegfuse._engine import logged
from eegfuse._io import read_image, read_timing, save_image
from eegfuse._results import TimingRecord, empty_volume_notes
from eegfuse.fmri import correct_slice_timing, replace_empty_volumes

with logged(snakemake) as (inputs, outputs, params):
    timing = read_timing(inputs.bold, inputs.sidecars, params.settings["repetition_time"])
    # For uncorrected slices, too, the middle is the single time that serves the GLM best.
    times_s, reference_s, notes = timing.slice_times_s, timing.middle_s, timing.notes
    corrected = bool(times_s and params.settings["slice_timing"])
    bold = read_image(inputs.bold, 4)
    empty = replace_empty_volumes(bold.dataobj)
    notes = [*notes, *empty_volume_notes(empty, timing.n_volumes)]
    if corrected:
        bold = correct_slice_timing(
            bold, times_s, timing.tr, reference_s=reference_s, axis=timing.slice_axis, copy=False
        )
    if params.settings["slice_timing"] and not times_s:
        notes = [*notes, "The sidecar has no SliceTiming, so slice timing was not corrected."]
    save_image(outputs.bold, bold)
    quality = {"n_volumes": timing.n_volumes, "tr_s": timing.tr, "slice_timing": corrected}
    TimingRecord(
        quality,
        notes,
        tr=timing.tr,
        reference_s=reference_s,
        slice_times_s=times_s,
        empty_volumes=empty,
    ).save(outputs.record)
