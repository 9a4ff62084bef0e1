from ._blinks import remove_blinks
from ._choice import Choice, choose_by_band, choose_by_reference, choose_by_spikes
from ._cry import Bout, Coupling, Relation, cry_bouts, relate_to_scores, summarise_bouts
from ._ecg import remove_ecg
from ._emd import bivariate_emd, eemd, emd, memd, na_memd
from ._separation import Separation, eemd_ica, single_channel_ica, two_channel_emd_ica, wavelet_ica
from ._targets import SeparatedChannel, Separator
from ._time_frequency import Instantaneous, Spectrogram, instantaneous, reassigned_spectrogram
from ._windows import Extraction, Window, extract

__all__ = [
    "Bout",
    "Choice",
    "Coupling",
    "Extraction",
    "Instantaneous",
    "Relation",
    "SeparatedChannel",
    "Separation",
    "Separator",
    "Spectrogram",
    "Window",
    "bivariate_emd",
    "choose_by_band",
    "choose_by_reference",
    "choose_by_spikes",
    "cry_bouts",
    "eemd",
    "eemd_ica",
    "emd",
    "extract",
    "instantaneous",
    "memd",
    "na_memd",
    "reassigned_spectrogram",
    "relate_to_scores",
    "remove_blinks",
    "remove_ecg",
    "single_channel_ica",
    "summarise_bouts",
    "two_channel_emd_ica",
    "wavelet_ica",
]
