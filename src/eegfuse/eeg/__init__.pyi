from ._components import IcaCleaning, RemovedComponent, clean_ica
from ._epochs import Erps, Trials, average_epochs
from ._few_channels import clean_few_channels
from ._filter import Filtered, filter_band
from ._gradient import GradientCleaning, clean_gradient, remove_gradient
from ._heartbeats import Heartbeats, detect_heartbeats, find_heartbeats
from ._pulse import PULSE_METHODS, PulseCleaning, clean_pulse, remove_pulse
from ._reference import Referenced, rereference
from ._volumes import Volumes, find_volumes

__all__ = [
    "PULSE_METHODS",
    "Erps",
    "Filtered",
    "GradientCleaning",
    "Heartbeats",
    "IcaCleaning",
    "PulseCleaning",
    "Referenced",
    "RemovedComponent",
    "Trials",
    "Volumes",
    "average_epochs",
    "clean_few_channels",
    "clean_gradient",
    "clean_ica",
    "clean_pulse",
    "detect_heartbeats",
    "filter_band",
    "find_heartbeats",
    "find_volumes",
    "remove_gradient",
    "remove_pulse",
    "rereference",
]
