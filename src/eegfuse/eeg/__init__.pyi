from ._band_power import BandPower as BandPower, band_power as band_power
from ._components import (
    IcaCleaning as IcaCleaning,
    RemovedComponent as RemovedComponent,
    clean_ica as clean_ica,
    has_ica_channels as has_ica_channels,
)
from ._epochs import Erps as Erps, Trials as Trials, average_epochs as average_epochs
from ._few_channels import clean_few_channels as clean_few_channels
from ._filter import Filtered as Filtered, filter_band as filter_band
from ._gradient.cleaning import (
    GradientCleaning as GradientCleaning,
    clean_gradient as clean_gradient,
    remove_gradient as remove_gradient,
)
from ._likeness import topography_likeness as topography_likeness
from ._loops import (
    LoopCleaning as LoopCleaning,
    mark_loops as mark_loops,
    regress_loops as regress_loops,
)
from ._oscillations import (
    Spectrogram as Spectrogram,
    TimeFrequency as TimeFrequency,
    padded_epoch as padded_epoch,
    spectrogram as spectrogram,
    time_frequency as time_frequency,
)
from ._outcome import (
    Bending as Bending,
    LinesLeft as LinesLeft,
    measure_bending as measure_bending,
    measure_lines as measure_lines,
)
from ._pulse.cleaning import (
    PULSE_METHODS as PULSE_METHODS,
    PulseCleaning as PulseCleaning,
    clean_pulse as clean_pulse,
    remove_pulse as remove_pulse,
)
from ._pulse.heartbeats import (
    Heartbeats as Heartbeats,
    detect_heartbeats as detect_heartbeats,
    find_heartbeats as find_heartbeats,
)
from ._pulse.remains import (
    PulseMaps as PulseMaps,
    chain_signal_kept as chain_signal_kept,
    residue_share as residue_share,
)
from ._reference import Referenced as Referenced, rereference as rereference
from ._volumes.detection import (
    Volumes as Volumes,
    find_volumes as find_volumes,
    marked_volumes as marked_volumes,
)
from ._volumes.locking import locked_stimuli as locked_stimuli
