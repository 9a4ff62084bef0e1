"""All that eegfuse asks of Snakemake beyond its public means.

Under a version that has not been tested, every function here steps aside and the workflow still
runs. Jobs then start cold, and the history refuses to resume after an edit of code or inputs.
"""

import io
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from threading import Timer
from types import FunctionType, MethodType
from typing import Any

from eegfuse._io import WORKFLOW_DIR
from eegfuse._plan import Config
from eegfuse._results import installed_versions

from .fingerprints import code_fingerprint, libraries_of
from .job import CODE_PARAM
from .stamps import input_stamp
from .warm_start import ForkServer

TESTED_VERSION = "9.27"
PLAIN_VARIABLE = "EEGFUSE_PLAIN_SNAKEMAKE"  # treats any version as untested
COLD_VARIABLE = "EEGFUSE_COLD_START"
_OWN_INTERPRETER = ("conda_env", "container_img", "env_modules", "shadow_dir")
_MEMORY_VARIABLE = "EEGFUSE_ALLOCATED_MB"
_SNAKEMAKE_MB = 350  # its two processes


def is_tested() -> bool:
    version = installed_versions().get("snakemake", "")
    return version.startswith(f"{TESTED_VERSION}.") and not os.environ.get(PLAIN_VARIABLE)


@dataclass(frozen=True)
class Start:
    """How Snakemake was started."""

    config_files: Sequence[Any] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # given beside the files
    is_dry_run: bool = False
    is_main_process: bool = True  # and no submitted job
    is_module: bool = False  # of somebody's own workflow
    has_prefix: bool = False
    deploys_software: bool = False  # by conda or in a container


def describe_start(workflow: Any) -> Start | None:
    if not is_tested():
        return None
    is_module = not workflow.modifier.is_main_snakefile()
    return Start(
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
        workflow.output_settings.dryrun,
        workflow.is_main_process,
        is_module,
        is_module and workflow.modifier.path_modifier.modify("results") != "results",
        bool(workflow.deployment_settings.deployment_method),
    )


def parse_options(words: list[str]) -> dict[str, Any] | None:
    """Snakemake's own reading of its command line. Raises ``SystemExit`` where it would."""
    if not is_tested():
        return None
    from snakemake.cli import get_argument_parser

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        return vars(get_argument_parser().parse_args(words))


def executor(workflow: Any) -> str | None:
    return workflow.executor_plugin.name if is_tested() else None


def will_run(workflow: Any, rule: str) -> bool:
    return is_tested() and any(job.rule.name == rule for job in workflow.dag.needrun_jobs())


def _expanded(item: Any, wildcards: Any) -> Iterator[str]:
    function = getattr(item, "callable", None) or item  # Snakemake's unpack() wraps its function
    if callable(function):
        yield from _expanded(function(wildcards), wildcards)
    elif isinstance(item, str):
        yield item
    else:
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from _expanded(part, wildcards)


def _script_file(rule: Any) -> Path | None:
    """A rule's Python script. Of a module from the network, the installed copy stands for it."""
    name = Path(rule.script)
    folder = rule.basedir.get_path_or_uri(secret_free=True)
    places = (Path(folder, name), WORKFLOW_DIR.joinpath("scripts", *name.parts[-2:]))
    return next(
        (file.resolve() for file in places if file.suffix == ".py" and file.is_file()), None
    )


def _code_param(script: Path, results: str) -> Callable[[Any], dict[str, Any]]:
    """A function, so that a dry run or a submitted job reads only the code of its own rules."""

    @cache
    def describe() -> dict[str, Any]:
        return {
            "fingerprint": code_fingerprint(script),
            "libraries": libraries_of(script),
            "results": results,
        }

    return lambda wildcards: describe()


def stamp_rules(workflow: Any, config: Config) -> None:
    """Snakemake sees no edit to an imported module, and no input that was swapped for an older
    file. As params, a fingerprint and a stamp show them."""
    for rule in workflow.rules if is_tested() else ():
        is_defined_here = rule.module_globals is workflow.globals
        if not (is_defined_here and rule.script) or hasattr(rule.params, CODE_PARAM):
            continue
        if script := _script_file(rule):
            rule.set_params(**{CODE_PARAM: _code_param(script, config["results_dir"])})
        if given := rule.ruleinfo.input:
            inputs = partial(_expanded, [given.paths, given.kwpaths])
            rule.set_params(eegfuse_inputs=input_stamp(inputs, config))


def fill_allocation(workflow: Any) -> None:
    """Inside a job on a cluster, run its steps side by side, within what it was given.

    A submitted job is not told of the profile's groups, and would start Snakemake anew for each
    step, one after another. As a group it starts one more, which takes the node for its own.
    """
    if not is_tested():
        return
    for rule in workflow.rules:
        rule.group = "submitted"
    for resource, variable in (("mem_mb", _MEMORY_VARIABLE), ("_cores", "SLURM_CPUS_PER_TASK")):
        if amount := int(os.environ.get(variable, 0)):
            workflow.register_resource(resource, amount)
    if memory_mb := int(os.environ.get("SLURM_MEM_PER_NODE", 0)):  # hidden from the next one
        os.environ[_MEMORY_VARIABLE] = str(max(memory_mb - _SNAKEMAKE_MB, 100))


def wake_scheduler_once() -> None:
    """Snakemake's scheduler sets a new timer whenever it wakes, so each finished job adds one more
    wake-up to every later second. After some hundred jobs that takes most of a core."""
    if not is_tested():
        return
    from snakemake.scheduling.job_scheduler import JobScheduler

    pending: set[float] = set()

    def schedule(scheduler: Any, delay_s: float) -> None:
        def wake() -> None:
            pending.discard(delay_s)
            scheduler._open_jobs.release()

        if delay_s not in pending:
            pending.add(delay_s)
            Timer(delay_s, wake).start()

    JobScheduler._schedule_reevalutation = schedule


def _remember_signatures() -> None:
    """Snakemake inspects each function of a rule several times for every job."""
    from snakemake import common, rules

    inspected, known = common.get_function_params, dict[Any, Any]()

    def get_function_params(function: Any) -> Any:
        if not isinstance(function, FunctionType | MethodType):
            return inspected(function)
        key = getattr(function, "__func__", function), type(function)
        if key not in known:
            known[key] = inspected(function)
        return known[key]

    common.get_function_params = rules.get_function_params = get_function_params


def _check_rules_once() -> None:
    """Snakemake reads a script, and finds a conda file, for each job, with all the job's params."""
    from snakemake.dag import ScriptProcessor
    from snakemake.jobs import Job
    from snakemake.rules import _NOT_CACHED

    check_script, find_env, checked = ScriptProcessor.process_job, Job.conda_env_spec.fget, set()

    def process_job(processor: Any, job: Any) -> None:
        is_fixed = processor.script_type == "script" and "{" not in str(job.rule.script)
        if not (is_fixed and job.rule in checked):
            check_script(processor, job)
        if is_fixed:
            checked.add(job.rule)

    def conda_env_spec(job: Any) -> Any:
        fixed = job.rule._expanded_conda_env
        return find_env(job) if fixed is _NOT_CACHED else fixed

    ScriptProcessor.process_job, Job.conda_env_spec = process_job, property(conda_env_spec)


def _index_producers_by_ending() -> None:
    """Snakemake looks a file up by its start, which most rules share, for each of its readers."""
    from snakemake.output_index import OutputIndex

    def index_rules(index: Any, rules: Any) -> None:
        index.patterns = defaultdict(list)
        for rule in rules:
            for pattern in rule.products():
                index.patterns[str(pattern.constant_suffix())].append((rule, pattern))
        index.lengths, index.found = {len(ending) for ending in index.patterns}, {}
        index_by_start(index, rules)

    def match_producers(index: Any, file: str) -> set[Any]:
        if (name := str(file)) not in index.found:
            endings = (name[len(name) - length :] for length in index.lengths)
            fitting = (pair for ending in endings for pair in index.patterns.get(ending, ()))
            index.found[name] = {rule for rule, pattern in fitting if pattern.match(name)}
        return index.found[name]

    index_by_start = OutputIndex.__init__
    OutputIndex.__init__, OutputIndex.match_producers = index_rules, match_producers


def _read_flags_directly() -> None:
    """Snakemake asks each file for its flags some hundred times, through an abstract class."""
    from snakemake import dag, jobs, rules
    from snakemake import io as files
    from snakemake.io import fmt

    def is_flagged(value: Any, flag: str) -> bool:
        name = value._file if type(value) is files._IOFile else value
        if type(name) is files.AnnotatedString:
            return bool(name._flags.get(flag))
        return type(name) is not str and in_general(value, flag)

    in_general = files.is_flagged
    for module in (files, fmt, dag, jobs, rules):
        module.is_flagged = is_flagged


def _fill_patterns_directly() -> None:
    """Snakemake makes each file of a job with a regular expression and several copies."""
    from snakemake.io import AnnotatedString, _IOFile, apply_wildcards

    def fill(pattern: Any, wildcards: Any) -> Any:
        source = pattern._file
        if pattern._is_callable or pattern.is_storage:
            return in_general(pattern, wildcards)
        name = apply_wildcards(source, wildcards) if "{" in source else str(source)
        if "<" in name or name.endswith("/"):  # a path variable, or a slash to drop
            return in_general(pattern, wildcards)
        file = str.__new__(_IOFile, name)
        file._file = str.__new__(AnnotatedString, name)
        file._file.callable, file._file._flags = None, dict(getattr(source, "flags", ()))
        file._is_callable, file.rule = False, pattern.rule
        file._regex = file._wildcard_constraints = None
        return file

    in_general, _IOFile.apply_wildcards = _IOFile.apply_wildcards, fill


def _start_lists_directly() -> None:
    """Each of a job's dozens of lists runs an import, and makes the same guards anew."""
    from snakemake.iocontainers import Namedlist

    in_general, empty = Namedlist.__init__, vars(Namedlist())

    def start(
        items: Any, toclone: Any = None, fromdict: Any = None, *more: Any, **options: Any
    ) -> None:
        if more or options or isinstance(toclone, Namedlist):
            return in_general(items, toclone, fromdict, *more, **options)
        vars(items).update(empty, _names={})
        items.extend(() if toclone is None else toclone)
        for name, item in fromdict.items() if fromdict else ():
            items.append(item)
            items._add_name(name)

    Namedlist.__init__ = start


def _skip_idle_checks() -> None:
    """These checks run in full only where a quick look shows that they could find something."""
    from snakemake.dag import DAG
    from snakemake.jobs import Job

    check_nesting, check_protection = DAG.check_directory_outputs, Job.check_protected_output
    oldest_output = Job.output_mintime.fget

    def check_directory_outputs(dag: Any) -> None:
        here = Path.cwd()
        outputs = {
            os.path.normpath(file if file[:1] == "/" else f"{here}/{file}")
            for job in dag.jobs
            for file in job.output
        }
        folders = {output.rpartition("/")[0] for output in outputs}
        if any(str(above) in outputs for name in folders for above in Path(name, "_").parents):
            check_nesting(dag)

    async def has_any(files: Any) -> bool:
        return any([await file.exists() for file in files])

    async def check_protected_output(job: Any) -> None:
        if any([await file.exists_local() for file in job.output]):
            await check_protection(job)

    async def output_mintime(job: Any) -> Any:
        files = job.products(include_logfiles=False)
        return await oldest_output(job) if await has_any(files) else None

    DAG.check_directory_outputs = check_directory_outputs
    Job.check_protected_output = check_protected_output
    Job.output_mintime = property(output_mintime)
    Job.is_valid = lambda job: job.products()  # which expands the log and benchmark, and keeps them


@cache
def hasten_planning() -> None:
    """Spare every run the work that Snakemake repeats for each file. The graph is the same."""
    if is_tested():
        _remember_signatures()
        _index_producers_by_ending()
        _read_flags_directly()
        _fill_patterns_directly()
        _start_lists_directly()
        _skip_idle_checks()


def hasten_dry_run(workflow: Any) -> None:
    """Spare a dry run the work that only a real one needs. It prints the same.

    Params are then evaluated for one job of each rule, and wherever they decide about a rerun.
    """
    if not is_tested():
        return
    from snakemake.jobs import Job
    from snakemake.scheduling.job_scheduler import JobScheduler
    from snakemake.settings.enums import Quietness

    _check_rules_once()
    JobScheduler._free_resources = lambda *_: None  # a dry run has taken none
    settings = workflow.output_settings
    if Quietness.RULES in (settings.quiet or ()) and not settings.log_handler_settings:
        Job.log_info = lambda *_, **__: None  # it describes the job, for a filter to drop


def _can_fork(job: Any) -> bool:
    """Whether this is one of eegfuse's own scripts, run by the interpreter that runs Snakemake."""
    script = Path(job.path.get_path_or_uri(secret_free=True)).resolve()
    is_packaged = script.is_relative_to(WORKFLOW_DIR / "scripts")
    return is_packaged and not any(getattr(job, name) for name in _OWN_INTERPRETER)


@cache
def start_jobs_warm() -> None:
    """From now on, Snakemake runs the rules' scripts through a fork server.

    It has no setting for how a script's interpreter starts, and a wrapper command would hide the
    job from its benchmarks. So one of its methods is replaced.
    """
    # Apple's system libraries do not survive a fork.
    if not is_tested() or sys.platform != "linux" or os.environ.get(COLD_VARIABLE):
        return
    from snakemake.benchmark import benchmarked
    from snakemake.script import PythonScript

    start_cold, server = PythonScript.execute_script, ForkServer()

    def execute_script(job: Any, file: str, *others: Any, **options: Any) -> None:
        status = None
        if _can_fork(job):
            scratch = job.resources.get("tmpdir")
            status = server.run(
                file,
                job.rulename,
                {"TMPDIR": str(scratch)} if scratch else {},
                lambda pid: benchmarked(job.bench_record is not None and pid, job.bench_record),
            )
        if status is None:
            start_cold(job, file, *others, **options)
        elif status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {file}")

    PythonScript.execute_script = execute_script
