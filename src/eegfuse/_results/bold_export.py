"""A preprocessed BOLD run under fMRIPrep's names."""

import gzip
from collections.abc import Mapping
from typing import Any

import nibabel as nib
import numpy as np

from eegfuse._io import Maps, finished, write_json

from .paths import Files
from .records import TimingRecord

_CARRIED = ("TaskName", "EchoTime", "FlipAngle", "MagneticFieldStrength")


def _header(series: Maps, shape: tuple[int, ...], dtype: type) -> nib.Nifti1Header:
    header = nib.Nifti1Header()
    header.set_data_shape(shape)
    header.set_data_dtype(dtype)
    header.set_qform(series.affine, "mni")
    header.set_sform(series.affine, "mni")
    header.set_xyzt_units("mm", "sec")
    return header


def export_bold(
    files: Files, series: Maps, timing: TimingRecord, sidecar: Mapping[str, Any]
) -> None:
    """``files`` are the rule's outputs. The volumes are written one by one, to save memory."""
    header = _header(series, (*series.mask.shape, len(series.data)), np.float32)
    header.set_zooms((*header.get_zooms()[:3], timing.tr))
    with finished(files["bold"]) as path, gzip.GzipFile(path, "wb", 1, mtime=0) as stream:
        header.write_to(stream)
        stream.write(bytes(int(header.get_data_offset()) - stream.tell()))
        for values in series.data:
            stream.write(series.volume(values).tobytes("F"))
    with finished(files["mask"]) as path:
        header = _header(series, series.mask.shape, np.uint8)
        nib.Nifti1Image(series.mask.astype(np.uint8), None, header).to_filename(path)
    described = {
        **{key: sidecar[key] for key in _CARRIED if key in sidecar},
        "RepetitionTime": timing.tr,
        "SkullStripped": True,
        "SliceTimingCorrected": bool(timing.quality.get("slice_timing")),
        "StartTime": timing.reference_s,
        **({"ReplacedVolumes": timing.empty_volumes} if timing.empty_volumes else {}),
    }
    write_json(files["sidecar"], described)
    write_json(files["mask_sidecar"], {"Type": "Brain"})
