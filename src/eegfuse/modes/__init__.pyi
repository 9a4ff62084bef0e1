from ._blinks import remove_blinks as remove_blinks
from ._choice import (
    Choice as Choice,
    choose_by_band as choose_by_band,
    choose_by_reference as choose_by_reference,
    choose_by_spikes as choose_by_spikes,
)
from ._cry import (
    Bout as Bout,
    Coupling as Coupling,
    Relation as Relation,
    cry_bouts as cry_bouts,
    relate_to_scores as relate_to_scores,
    summarise_bouts as summarise_bouts,
)
from ._ecg import remove_ecg as remove_ecg
from ._emd import (
    bivariate_emd as bivariate_emd,
    eemd as eemd,
    emd as emd,
    memd as memd,
    na_memd as na_memd,
)
from ._separation import (
    Separation as Separation,
    eemd_ica as eemd_ica,
    single_channel_ica as single_channel_ica,
    two_channel_emd_ica as two_channel_emd_ica,
    wavelet_ica as wavelet_ica,
)
from ._targets import SeparatedChannel as SeparatedChannel, Separator as Separator
from ._time_frequency import (
    Instantaneous as Instantaneous,
    Spectrogram as Spectrogram,
    instantaneous as instantaneous,
    reassigned_spectrogram as reassigned_spectrogram,
)
from ._windows import Extraction as Extraction, Window as Window, extract as extract
