"""The electrode that a recording was measured against. It is a good channel whose signal is zero.

Cleaning would take it for a dead one, so it is set aside at first and put back for re-referencing.
"""

from __future__ import annotations  # so that importing this does not load `mne.io`

import re
from collections.abc import Iterable, Mapping, Sequence

import mne
import numpy as np

from eegfuse._conventions import standard_name, standard_positions

from .recording_facts import OnlineReference

# What recorders call the channel; EGI numbers it after the last one of its net.
_STORED_NAMES = re.compile(
    r"v?ref(erence)?( ?cz)?|vertex reference|e(33|65|129|257)", re.IGNORECASE
)
_GROUND = re.compile(r"(ground|gnd)[^,;.]*|\w+ (as|is|was|=) (the )?(ground|gnd)", re.IGNORECASE)
_NO_ELECTRODE = re.compile(
    r"\b(between|anterior|posterior|near|linked|average[d]?|cms)\b", re.IGNORECASE
)
_SUM_LEFT = 0.01  # of a channel's SD; the mean of average-referenced channels is below this


def _electrode_in(text: object, known: Iterable[str]) -> str | None:
    """The one electrode that a description such as "placed on FCz" names."""
    if not isinstance(text, str) or _NO_ELECTRODE.search(text := _GROUND.sub("", text)):
        return None
    words = {standard_name(word) for word in re.findall(r"\w+", text)}
    spellings = {name.lower(): name for name in known}
    standard = {word for word in words if np.isfinite(standard_positions([word])).all()}
    named = standard or {spellings[word.lower()] for word in words if word.lower() in spellings}
    return named.pop() if len(named) == 1 else None


def take_reference(
    raw: mne.io.BaseRaw,
    signal: np.ndarray,
    stated: Sequence[object],
    places: Mapping[str, np.ndarray],
) -> tuple[OnlineReference | None, list[str]]:
    """Find the reference, and drop its channel from ``raw`` if it is stored. Also gives warnings.

    ``signal`` is a sample of the EEG channels, ``stated`` what the sidecars say of the reference,
    the most trusted first, and ``places`` the content of electrodes.tsv.
    """
    names = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, eeg=True, exclude=())]
    spread = np.nan_to_num(signal.std(axis=2)).max(axis=1)
    flat = [
        name
        for name, range_v in zip(names, np.ptp(signal, axis=2).max(axis=1), strict=True)
        if range_v == 0
    ]
    known = [*(name.upper() for name in places), *names]
    named = next(filter(None, (_electrode_in(text, known) for text in stated)), None)
    stored = named if named in flat else next(filter(_STORED_NAMES.fullmatch, flat), None)
    if len(names) - len(flat) < 2 or not (named or stored):
        return None, []
    if named in names and named not in flat:  # the data were re-referenced before they were saved
        return None, []
    if np.nan_to_num(signal).mean(axis=0).std(axis=1).max() < _SUM_LEFT * np.median(spread):
        return None, [
            f"The channels have an average reference, so {named or stored} is not restored."
        ]
    # In a numbered net the channel keeps its number; a mere "REF" takes the electrode's name.
    name = stored if stored and (not named or stored[-1].isdigit()) else str(named)
    candidates = [
        places[candidate.lower()]
        for candidate in (named, stored)
        if candidate and candidate.lower() in places
    ]
    candidates += [
        places[place]
        for place in places
        if _STORED_NAMES.fullmatch(place) and place.upper() not in names
    ]
    if stored:
        candidates.append(raw.info["chs"][raw.ch_names.index(stored)]["loc"][:3].copy())
        raw.drop_channels([stored])
    candidates.append(standard_positions([named or name])[0])
    position = next(
        (
            position.tolist()
            for position in candidates
            if np.isfinite(position).all() and position.any()
        ),
        None,
    )
    return OnlineReference(name, position), []


def with_reference(raw: mne.io.BaseRaw, reference: OnlineReference | None) -> mne.io.BaseRaw:
    """``raw``, which is still against its online reference, with that as its last channel."""
    if reference is None:
        return raw
    info = mne.create_info([reference.name], raw.info["sfreq"], "eeg")
    info["chs"][0]["loc"][:3] = reference.position or np.nan
    zeros = mne.io.RawArray(np.zeros((1, raw.n_times)), info, raw.first_samp, verbose="error")
    return raw.load_data(verbose="error").add_channels([zeros], force_update_info=True)
