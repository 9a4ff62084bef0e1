"""Opening NIfTI and Analyze images, and the timing of a BOLD run."""

import gzip
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from eegfuse import DataError, InputError
from eegfuse._conventions import OWN_SPACE

from .limits import MAX_VALUES, MAX_VOXELS
from .text import File, read_sidecars, require_file
from .writing import finished

_IMAGE_TYPES = (".nii", ".nii.gz", ".hdr", ".img", ".hdr.gz", ".img.gz")
_AGAIN = "Copy or convert it again."
ALIGNED, TALAIRACH, MNI, OTHER_TEMPLATE = 2, 3, 4, 5  # NIfTI's codes for the space of an image
_CONTINUOUS = 0.9  # of the TR; an acquisition that fills this much has no pause to speak of
_GZIP = 16 + zlib.MAX_WBITS  # zlib's code for its largest window, within a gzip header
_EVEN = 0.002  # s by which the intervals of VolumeTiming may differ and still be one TR

Intent = tuple[Any, ...]  # NIfTI's term for what the values are, its parameters, and maybe a name
ESTIMATE: Intent = ("estimate", ())


@dataclass(frozen=True)
class Timing:
    tr: float
    n_volumes: int
    slice_times_s: list[float] | None  # in the order of the array's slices
    slice_axis: int
    discarded: tuple[int, int]  # by the scanner, by the user
    notes: list[str]
    acquisition_s: tuple[float, float] | None = None  # its start and end in a TR that has a pause
    trigger_delay_s: float = 0  # once, from the trigger that starts the scan to its first volume

    @property
    def middle_s(self) -> float:
        """The middle of each volume's acquisition."""
        return sum(self.acquisition_s or (0, self.tr)) / 2


def _stored_bytes(file: str, expected: int) -> int:
    size = require_file(file)
    if not file.lower().endswith(".gz") or size < 18:
        return size
    with Path(file).open("rb") as stream:
        stream.seek(-4, 2)
        if int.from_bytes(stream.read(4), "little") == expected % 2**32:
            return expected  # gzip's own record of the length agrees
    count = 0
    try:
        with gzip.open(file) as stream:
            while count < expected and (chunk := stream.read(2**20)):
                count += len(chunk)
    except (EOFError, OSError, zlib.error):
        pass
    return count


def open_image(file: File, dimensions: int | None = 3) -> Any:
    """Open an image without reading its voxels, after checking its size and completeness.

    With ``dimensions`` None, it may be one volume or a series.
    """
    require_file(file)
    if not str(file).lower().endswith(_IMAGE_TYPES):
        raise InputError(file, "This is not a NIfTI or Analyze file", "Convert it to .nii.gz.")
    try:
        image: Any = nib.load(file, mmap=False)
    except Exception as error:
        raise InputError(file, f"The image cannot be read ({error})", _AGAIN) from None
    shape = tuple(int(n) for n in image.shape)
    if math.prod(shape[:3]) > MAX_VOXELS or math.prod(shape) > MAX_VALUES or min(shape) < 1:
        cause = f"The header claims a size of {shape}, outside the limits"
        raise InputError(file, cause, f"The header is probably damaged. {_AGAIN}")
    dimensions = dimensions or min(max(len(shape), 3), 4)
    if len(shape) < dimensions or math.prod(shape[dimensions:]) > 1:
        cause = f"The image has shape {shape}, but {dimensions} dimensions are needed"
        raise InputError(file, cause, "Check that it is the right file.")
    if not np.isfinite(image.affine).all() or np.linalg.det(image.affine) == 0:
        raise InputError(file, "The header gives no valid orientation", _AGAIN)
    data_file = image.file_map["image"].filename
    expected = image.dataobj.offset + math.prod(shape) * image.get_data_dtype().itemsize
    stored = _stored_bytes(data_file, expected)
    if stored < expected:
        raise InputError(data_file, f"The file is truncated: {stored} of {expected} bytes", _AGAIN)
    return image


def header_notes(image: Any) -> list[str]:
    """What is doubtful about the space of an opened NIfTI image."""
    if not isinstance(image, nib.Nifti1Pair):
        return []
    (qform, q_code), (sform, s_code) = image.get_qform(coded=True), image.get_sform(coded=True)
    remedy = "Convert it again from the scanner's files."
    if not (q_code or s_code):
        cause = "The header gives no orientation (qform and sform are unset), so left and right are"
        return [f"{cause} a guess: the first axis is taken to run from right to left. {remedy}"]
    if q_code and s_code and np.linalg.det(qform) * np.linalg.det(sform) < 0:
        cause = "The header's qform and sform disagree about left and right"
        return [f"{cause}; the sform is used. {remedy}"]
    if (unit := image.header.get_xyzt_units()[0]) in ("meter", "micron"):
        return [f"The header's unit of length is the {unit}, but it is read as mm. {remedy}"]
    return []


@contextmanager
def reading(file: File) -> Iterator[None]:
    """Around code that reads the voxels of an opened image."""
    try:
        yield
    except (DataError, InputError):
        raise
    except (EOFError, OSError, zlib.error, TypeError, ValueError) as error:
        raise InputError(file, f"The image data are damaged ({error})", _AGAIN) from None


def read_image(file: File, dimensions: int = 3) -> nib.Nifti1Image:
    """Read an image into memory as single precision."""
    image = open_image(file, dimensions)
    if dimensions == len(image.shape) == 4:  # scaling all at once would take thrice the memory
        series = np.empty(image.shape, np.float32, order="F")
        for index, volume in enumerate(read_volumes(file)):
            series[..., index] = volume
        return nib.Nifti1Image(series, image.affine)
    with reading(file):
        data = image.get_fdata(dtype=np.float32).reshape(image.shape[:dimensions])
    return nib.Nifti1Image(data, image.affine)


def read_volumes(file: File) -> Iterator[np.ndarray]:
    """The volumes of a 3D or 4D image, one at a time, as single precision."""
    shape = open_image(file, None).shape
    image: Any = nib.load(file, mmap=False, keep_file_open=True)
    stored = image.dataobj.reshape((*shape[:3], math.prod(shape[3:])))
    stored = image.dataobj if len(shape) == 4 else stored  # a reshaped one reopens its file
    for index in range(stored.shape[3]):
        with reading(file):
            volume = np.asarray(stored[..., index], np.float32)
        yield volume


def read_start(file: File, n_volumes: int) -> nib.Nifti1Image:
    """The first volumes of a 3D or 4D image; a single one is given as a 3D image."""
    volumes = list(islice(read_volumes(file), n_volumes))
    data = np.stack(volumes, axis=-1) if len(volumes) > 1 else volumes[0]
    return nib.Nifti1Image(data, open_image(file, None).affine)


def space_code(space: str) -> int:
    """NIfTI's code for the template of this name."""
    if space == OWN_SPACE:
        return ALIGNED
    is_adult_mni = space.startswith(("MNI152", "MNI305", "MNIColin"))
    return MNI if is_adult_mni else TALAIRACH if space == "Talairach" else OTHER_TEMPLATE


def write_image(
    file: File,
    data: np.ndarray,
    affine: np.ndarray,
    space: int = ALIGNED,
    intent: Intent | None = None,
) -> None:
    """``space`` and ``intent`` tell a viewer which atlas applies, and what the values are."""
    stored = data.astype(np.uint8 if data.dtype == bool else np.float32, copy=False)
    image = nib.Nifti1Image(stored, affine)
    image.header.set_xyzt_units("mm")
    if space != ALIGNED:
        image.set_qform(affine, space)
        image.set_sform(affine, space)
    if intent:
        image.header.set_intent(*intent)
    write_nifti(file, image)


def write_nifti(file: File, image: nib.Nifti1Image, *, is_noisy: bool = False) -> None:
    """Voxels repeat only as runs of zeros. Seeking no other match packs as well, and sooner.

    An image with noise in every voxel would shrink by only a third, and is stored as it is.
    """
    with finished(file) as path:
        if path.name.endswith(".nii.gz"):
            packer = zlib.compressobj(
                0 if is_noisy else 1, wbits=_GZIP, memLevel=9, strategy=zlib.Z_RLE
            )
            path.write_bytes(packer.compress(image.to_bytes()) + packer.flush())
        else:
            image.to_filename(path)


def save_image(file: File, image: Any, space: int = ALIGNED, intent: Intent | None = None) -> None:
    write_image(file, np.asanyarray(image.dataobj), image.affine, space, intent)


def image_files(file: str) -> list[str]:
    """``file`` and, for Analyze, the other files of the image."""
    path = Path(file)
    others = [path.with_suffix(suffix) for suffix in (".hdr", ".img", ".mat")]
    pair = path.suffix in (".hdr", ".img")
    return [file, *(str(other) for other in others if pair and other != path and other.exists())]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _repetition_time(file: str, header: Any, sidecars: Sequence[str], notes: list[str]) -> float:
    stated = read_sidecars(sidecars).get("RepetitionTime")
    scale = {"msec": 1e-3, "usec": 1e-6}.get(header.get_xyzt_units()[1], 1.0)
    in_header = round(float(header.get_zooms()[3]) * scale, 6)
    remedy = "State RepetitionTime in seconds in the sidecar, or set `fmri.repetition_time`."
    if stated is None:
        if in_header == 1 or not 0.05 <= in_header <= 30:  # 1 is what converters write for unknown
            raise InputError(file, "Neither a sidecar nor the header gives the TR", remedy)
        notes.append(f"No sidecar gives RepetitionTime, so the header's {in_header:g} s is used.")
        return in_header
    if not _is_number(stated) or not 0.05 <= stated <= 30:
        raise InputError(sidecars[-1], f"RepetitionTime is {stated!r}, not seconds", remedy)
    if all(abs(in_header - stated * factor) > 0.005 * stated * factor for factor in (1, 1000)):
        cause = f"The TR is {stated:g} s in the sidecar but {in_header:g} s in the image header"
        if in_header not in (0, 1):
            raise InputError(file, cause, "Correct the wrong one, or set `fmri.repetition_time`.")
        notes.append(f"{cause}. The header looks unset, so the sidecar's TR is used.")
    return float(stated)


def _even_interval(file: str, times: Any, n_volumes: int) -> float:
    """The one interval of a VolumeTiming, which then is the TR."""
    if not (isinstance(times, list) and len(times) == n_volumes and all(map(_is_number, times))):
        cause = f"VolumeTiming is not one time for each of {n_volumes} volumes"
        raise InputError(file, cause, "Correct it, or give RepetitionTime in its place.")
    gaps = np.diff(times) if n_volumes > 1 else np.zeros(1)
    if np.ptp(gaps) > _EVEN or not 0.05 <= gaps.mean() <= 30:
        raise InputError(
            file,
            f"By VolumeTiming the volumes are {gaps.min():g} to {gaps.max():g} s apart, but the "
            "GLM and its noise model need one interval, from 0.05 to 30 s",
            "Fit this run with another tool, and give its maps in a `features` table.",
        )
    return round(float(gaps.mean()), 6)


def _seconds(sidecar: dict[str, Any], file: str, key: str, limit: float) -> float:
    """0 where the sidecar does not have the key."""
    value = sidecar.get(key) or 0
    if not _is_number(value) or not 0 <= value < limit:
        raise InputError(file, f"{key} is {value!r}, not seconds below {limit:g}", "Correct it.")
    return float(value)


def _acquisition(
    sidecar: dict[str, Any], file: str, times: list[float] | None, tr: float
) -> tuple[float, float] | None:
    """The first and last moment at which a sparse scan records; None for a continuous one."""
    if len(distinct := sorted(set(times or ()))) > 1:
        start, end = distinct[0], distinct[-1]
        filled = (end - start) * len(distinct) / (len(distinct) - 1)
        return (start, end) if filled < _CONTINUOUS * tr else None
    # Some converters give the length of the whole run as AcquisitionDuration.
    stated = (sidecar.get(key, 0) for key in ("FrameAcquisitionDuration", "AcquisitionDuration"))
    lengths = [time_s for time_s in stated if _is_number(time_s) and 0 < time_s <= tr]
    length = lengths[0] if lengths else tr - _seconds(sidecar, file, "DelayTime", tr)
    return (0, length) if length < tr else None


def read_timing(
    file: str, sidecars: Sequence[str], tr: float | None = None, slices: bool = True
) -> Timing:
    """The timing of a BOLD run, from its sidecars and its header; ``tr`` overrides both.

    Without ``slices`` the image has been resliced, so its slice times need not fit its shape.
    """
    image, sidecar = open_image(file, 4), read_sidecars(sidecars)
    notes: list[str] = []
    source = sidecars[-1] if sidecars else file
    if (starts := sidecar.get("VolumeTiming")) is not None:
        interval = _even_interval(source, starts, image.shape[3])
        tr = tr or interval
        notes.append(
            f"VolumeTiming is even, so it is read as a TR of {interval:g} s. Onsets are taken to "
            "count from the start of the first volume."
        )
    tr = tr or _repetition_time(file, image.header, sidecars, notes)
    direction = str(sidecar.get("SliceEncodingDirection", ""))
    in_header = image.header.get_dim_info()[2]
    axis = {"i": 0, "j": 1, "k": 2}.get(direction[:1], 2 if in_header is None else in_header)
    times, n = sidecar.get("SliceTiming"), image.shape[axis]
    valid = isinstance(times, list) and all(_is_number(t) and 0 <= t <= tr for t in times)
    if not slices:
        times = times if valid and times else None
    elif times is not None:
        if not valid or len(times) != n:
            cause = (
                f"SliceTiming is not {n} times between 0 and the TR of {tr:g} s, as "
                f"{Path(file).name} needs"
            )
            raise InputError(sidecars[-1], cause, "Give one time in seconds a slice, or remove it.")
        times = times[::-1] if direction.endswith("-") else times
    scanner, user = (sidecar.get(f"NumberOfVolumesDiscardedBy{who}") for who in ("Scanner", "User"))
    discarded = (
        int(scanner or 0) if _is_number(scanner) else 0,
        int(user or 0) if _is_number(user) else 0,
    )
    acquisition_s = _acquisition(sidecar, source, times, tr)
    delay_s = _seconds(sidecar, source, "DelayAfterTrigger", 60)
    return Timing(tr, image.shape[3], times, axis, discarded, notes, acquisition_s, delay_s)
