from .cli import main
from .job import logged
from .news import Reporter
from .reruns import Fingerprints
from .startup import start_workflow

__all__ = ["Fingerprints", "Reporter", "logged", "main", "start_workflow"]
