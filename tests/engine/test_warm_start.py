"""A job from the fork server behaves like a fresh interpreter, without its imports."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import running
from builders import eeg_study, write
from eegfuse._engine.warm_start import ForkServer


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Its jobs find `slow`, a module that notes each time it is imported."""
    write(tmp_path / "lib/slow.py", "state = []\nprint(end='x', file=open('imports', 'a'))")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "lib"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    server = ForkServer()
    yield server
    server.close()


def run(server, tmp_path, code, *watch, name="job", **environment):
    return server.run(str(write(tmp_path / f"{name}.py", code)), name, environment, *watch)


def test_jobs_share_an_import_but_no_state(server, tmp_path):
    code = "import slow\nassert not slow.state and __name__ == '__main__'\nslow.state.append(1)"
    assert [run(server, tmp_path, code) for _ in range(3)] == [0, 0, 0]
    assert (tmp_path / "imports").read_text() == "x"


def test_a_job_finds_the_caches_of_its_modules_warm(server, tmp_path):
    code = "from eegfuse._pages.brain import template_t1\nassert template_t1.cache_info().currsize"
    assert run(server, tmp_path, code) == 0


def test_an_import_on_first_use_is_not_repeated_for_later_jobs(server, tmp_path):
    assert [run(server, tmp_path, "__import__('slow')") for _ in range(5)] == [0] * 5
    assert (tmp_path / "imports").read_text() == "xx"  # by the first job, then by the server


@pytest.mark.parametrize(
    "code",
    [
        "print('done')",
        "raise SystemExit(2)",
        "1 / 0",
        "import no_such_module",
        "def (",
        "import os\nos.kill(os.getpid(), 9)",
        "import signal\nsignal.raise_signal(2)",
    ],
)
def test_a_job_ends_as_python_would_and_the_next_one_runs(capfd, server, tmp_path, code):
    status, said = run(server, tmp_path, code), "".join(capfd.readouterr())
    assert status == subprocess.run([sys.executable, tmp_path / "job.py"]).returncode
    assert said.splitlines()[-1:] == "".join(capfd.readouterr()).splitlines()[-1:]
    assert run(server, tmp_path, "") == 0


def test_the_watcher_gets_the_job_itself_with_its_own_scratch_folder(server, tmp_path):
    seen = []

    @contextmanager
    def watch(pid):
        time.sleep(0.1)
        assert not (tmp_path / "out").exists()
        yield
        seen.extend([str(pid), str(tmp_path / "lib")])

    code = "import os, tempfile\nf = open('out', 'w')\n"
    code += "print(os.getpid(), tempfile.gettempdir(), sep='\\n', file=f)"
    assert run(server, tmp_path, code, watch, TMPDIR=str(tmp_path / "lib")) == 0
    assert (tmp_path / "out").read_text().splitlines() == seen


def test_jobs_run_side_by_side_and_each_gets_its_own_status(server, tmp_path):
    os.mkfifo(tmp_path / "pipe")  # opening it waits for the other job
    codes = {"r": "open('pipe')\nraise SystemExit(3)", "w": "open('pipe', 'w')"}
    with ThreadPoolExecutor(2) as pool:
        done = pool.map(lambda name: run(server, tmp_path, codes[name], name=name), codes)
        assert list(done) == [3, 0]


def test_a_dead_server_leaves_the_job_unstarted_for_the_caller(server, tmp_path):
    assert run(server, tmp_path, "") == 0
    server.process.send_signal(signal.SIGKILL)
    server.process.wait()
    assert run(server, tmp_path, "open('out', 'w')") is None
    assert not (tmp_path / "out").exists()


@pytest.mark.release
def test_a_runs_steps_share_one_interpreter_start_and_give_the_bytes_of_cold_starts(tmp_path):
    config, erp = {"bids_dir": str(eeg_study(tmp_path / "in", ["01"]))}, "sub-01_task-a_ave.fif"
    write(tmp_path / "lib/sitecustomize.py", "print(end='x', file=open('starts', 'a'))")
    paths, counts = [str(tmp_path / "lib"), *os.environ.get("PYTHONPATH", "").split(os.pathsep)], {}
    for name, cold in (("warm", ""), ("cold", "1")):
        switches = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "EEGFUSE_COLD_START": cold}
        running.run(
            tmp_path / name, config, f"sub-01/eeg/{erp}", cwd=tmp_path, env=os.environ | switches
        )
        counts[name] = len((tmp_path / name / "starts").read_text())
    jobs = running.job_counts((tmp_path / "cold/logs/snakemake.log").read_text())
    assert counts == {"warm": 1, "cold": sum(jobs.values())}
    warm, cold = (tmp_path / name / "sub-01/eeg" / erp for name in counts)
    assert warm.read_bytes() == cold.read_bytes()
