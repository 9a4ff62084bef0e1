from .cli import main as main
from .job import logged as logged
from .news import Reporter as Reporter
from .reruns import Fingerprints as Fingerprints
from .startup import start_workflow as start_workflow
