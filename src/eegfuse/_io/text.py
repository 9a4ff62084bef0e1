"""Text files in whatever encoding an editor or a spreadsheet chose."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import chardet

from eegfuse import InputError

from .limits import MAX_TEXT_BYTES

File = str | os.PathLike[str]

# Among all the encodings that chardet knows, a short table would often get a wrong one.
_ENCODINGS = (
    *"ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be".split(),
    *(f"cp{page}" for page in range(1250, 1259)),  # Windows
)
_NO_TEXT = "This is not a text file in a known encoding"
_SAVE = "Save it as UTF-8 text."
_FETCH = "Fetch it with `datalad get` or `git annex get`."


def require_file(file: File) -> int:
    """Check that ``file`` is a readable file with content, and return its size in bytes."""
    path = Path(file)
    if path.is_symlink() and not path.exists():
        if "annex" in str(path.readlink()):
            raise InputError(path, "This git-annex link's content was never fetched", _FETCH)
        raise InputError(path, f"The link's target {path.readlink()} is missing", "Restore it.")
    if not path.is_file():
        raise InputError(path, "There is no such file", "Check the path and its letter case.")
    try:
        with path.open("rb") as stream:
            start = stream.read(40)
    except OSError as error:
        raise InputError(path, error.strerror or str(error), "Check its permissions.") from None
    if not start:
        raise InputError(path, "The file is empty", "Copy or download it again.")
    if start.startswith(b"/annex/objects/"):
        raise InputError(path, "This git-annex pointer's content was never fetched", _FETCH)
    if start.startswith(b"version https://git-lfs"):
        raise InputError(path, "This is a Git LFS pointer", "Fetch it with `git lfs pull`.")
    return path.stat().st_size


def decode(content: bytes, file: File) -> str:
    """The text in the bytes of ``file``. A Windows code page is a guess, and may be wrong."""
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=max(len(content), 1))
    try:
        # chardet names none for text that starts as a binary format does, such as "BMI".
        return content.decode(found["encoding"] or "utf-8")
    except UnicodeDecodeError:
        raise InputError(file, _NO_TEXT, _SAVE) from None


def read_text(file: File, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a file, with Unix line ends."""
    if require_file(file) > max_bytes:
        cause = f"The file is larger than the limit of {max_bytes // 10**6} MB"
        raise InputError(file, cause, "Check that it is the right file.")
    text = decode(Path(file).read_bytes(), file).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(file, _NO_TEXT, _SAVE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(file: File) -> dict[str, Any]:
    try:
        content = json.loads(read_text(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(file, f"This is not valid JSON ({error})", "Correct it there.") from None
    if not isinstance(content, dict):
        raise InputError(file, "This is not a JSON object", 'Write it as {"Key": value}.')
    return content


def read_sidecars(files: Iterable[File]) -> dict[str, Any]:
    """Merge JSON sidecars, given from the top of the study down, as BIDS inheritance does."""
    return {key: value for file in files for key, value in read_json(file).items()}


def stated_tr(sidecars: Iterable[File]) -> float | None:
    """The RepetitionTime of a BOLD run's sidecars, if it is a usable number."""
    stated = read_sidecars(sidecars).get("RepetitionTime")
    return stated if isinstance(stated, int | float) and 0.05 <= stated <= 30 else None
