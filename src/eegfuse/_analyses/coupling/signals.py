"""The regressors that come from a cleaned EEG run, still on the EEG's clock."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegfuse._io import pick_channels
from eegfuse.eeg import BandPower, band_power, topography_likeness

from .files import read_topography


def eeg_signal(raw: BaseRaw, settings: Mapping[str, Any], source: str) -> BandPower:
    """A band's power, a ratio of two in dB, or a likeness, which takes the place of the power."""
    if "topography" in settings:
        topography = read_topography(settings["topography"])
        series = topography_likeness(raw, topography)
        return BandPower(*series, list(topography), np.array(list(topography.values())))
    picks = pick_channels(settings.get("channels", ()), raw.ch_names, source)
    channels = [raw.ch_names[pick] for pick in picks]
    power = band_power(raw, settings["band"], channels)
    if "over" not in settings:
        return power
    below = band_power(raw, settings["over"], channels)
    return replace(
        power,
        power_db=power.power_db - below.power_db,
        good=power.good & below.good,
        scalp_db=power.scalp_db - below.scalp_db,
    )
