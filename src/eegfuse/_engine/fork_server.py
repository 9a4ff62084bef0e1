"""A Python process that imports the libraries once, and forks a copy of itself for each job.

A job is a socket, sent over the control socket. On it the client writes one JSON line (``script``,
``environment``, ``modules``), reads ``pid``, answers with a byte, and reads ``imported`` and
``status``. The server never runs a script itself, so no job sees what another has done.
"""

import ast
import atexit
import ctypes
import gc
import importlib
import json
import os
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # options of glibc's mallopt
_MB = 2**20


def _keep_freed_memory() -> None:
    """Let glibc use a freed array's pages again. New pages cost many a job a tenth of its time."""
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_ARENA_MAX, 1)  # a thread's own heap would be given back whenever it is empty
        mallopt(_MMAP_THRESHOLD, 32 * _MB)  # an older glibc takes no more
        mallopt(_MMAP_THRESHOLD, 96 * _MB)  # larger arrays would leave large holes in the heap
        mallopt(_TRIM_THRESHOLD, 256 * _MB)


def _send(connection: socket.socket, **message: Any) -> None:
    with suppress(OSError):  # the client was killed
        connection.sendall(f"{json.dumps(message)}\n".encode())


@cache
def _warm(module: str) -> None:
    """A module's ``warm_caches`` does once, for all jobs, what its first use would do in each."""
    with suppress(Exception):
        vars(sys.modules[module])["warm_caches"]()


def _preload(script: Path, modules: list[str]) -> None:
    """Run the script's import statements. Whatever fails here, the job will meet and report."""
    with suppress(Exception):
        for statement in ast.parse(script.read_bytes()).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                exec(ast.unparse(statement), {})
    for name in modules:
        with suppress(Exception):
            importlib.import_module(name)
    for name in [name for name in sys.modules if name.startswith("eegfuse.")]:
        _warm(name)
    gc.freeze()  # a collection in the job would copy every page that it inspects


def _fork_job(connection: socket.socket) -> None:
    """Returns in the job. Its parent stays behind to report how it ended."""
    if pid := os.fork():
        _send(connection, pid=pid)
        _send(connection, status=os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        os._exit(0)
    if not connection.recv(1):  # or a quick job could be gone before the client has found it
        os._exit(1)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _next_job(control: socket.socket) -> tuple[socket.socket, dict[str, Any]]:
    """Serve until the client closes ``control``. Returns only in a job's process."""
    while descriptors := socket.recv_fds(control, 1, 1)[1]:
        connection = socket.socket(fileno=descriptors[0])
        with connection.makefile("rb") as lines:
            request = json.loads(lines.readline())
        _preload(Path(request["script"]), request["modules"])
        sys.stdout.flush()
        if not os.fork():
            control.close()
            _fork_job(connection)
            return connection, request
        connection.close()
        _reap(os.WNOHANG)
    _reap(0)  # so that the jobs' CPU time counts towards the run
    os._exit(0)


def serve(descriptor: int) -> None:
    """Run each job as ``python SCRIPT`` would; a failing one ends in the interpreter's own way."""
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the jobs
    gc.disable()  # imports leave no garbage, and seeking it takes a sixth of their time
    connection, request = _next_job(socket.socket(fileno=descriptor))
    signal.signal(signal.SIGINT, on_interrupt)
    gc.enable()
    _keep_freed_memory()
    os.environ.update(request["environment"])
    tempfile.tempdir = None
    script, inherited = request["script"], set(sys.modules)
    main = sys.modules["__main__"] = ModuleType("__main__")
    main.__file__, sys.argv = script, [script]
    exec(compile(Path(script).read_bytes(), script, "exec"), vars(main))
    _send(connection, imported=[name for name in sys.modules if name not in inherited])
    atexit._run_exitfuncs()
    vars(main).clear()  # closes the files that the script left open
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)  # taking the inherited modules apart would cost more than many a job
