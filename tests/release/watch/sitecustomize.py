"""On PYTHONPATH, this notes which subjects' files each SLURM job opens, and who lists the study."""

import os
import sys

FOLDER, JOB = os.environ["WATCHED_FOLDER"], os.environ.get("SLURM_JOB_ID")


def _note(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith(FOLDER):
        first = str(arguments[0]).removeprefix(FOLDER).strip("/").split("/")[0]
        if first.startswith("sub-") or event != "open":
            os.write(LOG, f"{JOB} {first or 'all'}\n".encode())


if JOB:
    LOG = os.open(os.environ["WATCHED_LOG"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    sys.addaudithook(_note)
