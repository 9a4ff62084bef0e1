"""What `coupling` records of each subject."""

from dataclasses import dataclass, field

from .records import Record


@dataclass(frozen=True)
class RegressorRunRecord:
    """A run's ``fusion.FittedRegressor``, and what it was made of."""

    recording: str
    times_s: list[float]
    values: list[float]
    kept: list[bool]
    correlations: dict[str, float]
    share_left: float
    share_filtered: float
    run: int
    scalp_db: dict[str, float]  # a band's mean power at each channel, or the given topography
    onsets_s: list[float]  # of events


@dataclass(frozen=True)
class RegressorFit:
    p_value: float
    p_corrected: float  # over the subject's regressors too
    found: bool
    threshold: float
    runs: list[RegressorRunRecord]


@dataclass(frozen=True)
class CouplingRecord(Record):
    fits: dict[str, RegressorFit] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # that belong beside the verdict
