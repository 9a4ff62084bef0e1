"""What the words after ``--`` ask of Snakemake, as its own parser reads them."""

import re
from dataclasses import dataclass

from .snakemake_internals import parse_options

# With any of these, what Snakemake prints is what the user came for, and no step runs.
_LISTINGS = (
    "dryrun list_rules list_target_rules dag rulegraph filegraph d3dag summary detailed_summary "
    "list_changes list_input_changes list_params_changes list_untracked list_conda_envs lint "
    "print_compilation unlock report archive containerize export_cwl generate_unit_tests "
    "cleanup_metadata cleanup_shadow delete_all_output delete_temp_output conda_create_envs_only "
    "conda_cleanup_envs"
).split()
_TALKATIVE = ("verbose", "debug", "debug_dag", "printshellcmds", "logger")
# These need no parser, whose import takes two seconds.
_USUAL = re.compile("[^-].*|-[nF]+|-q|--dry-?run|--forceall|--quiet")


@dataclass(frozen=True)
class Flags:
    is_dry_run: bool = False
    is_listing: bool = False
    wants_log: bool = False  # on the console
    is_forced: bool = False  # every step runs again


def _guess_options(words: list[str]) -> dict[str, bool]:
    """Without Snakemake's parser: its long flags in full, and the usual short ones."""
    options = {
        word[2:].partition("=")[0].replace("-", "_"): True for word in words if word[:2] == "--"
    }
    letters = "".join(word for word in words if re.fullmatch("-[nFpqk]+", word))
    short = {"n": "dryrun", "F": "forceall", "p": "printshellcmds"}
    options |= {name: True for letter, name in short.items() if letter in letters}
    return options | ({"dryrun": True} if "dry_run" in options else {})


def read_flags(words: list[str]) -> Flags:
    try:
        is_usual = all(map(_USUAL.fullmatch, words))
        options = (not is_usual and parse_options(words)) or _guess_options(words)
    except SystemExit:  # for --help, or a mistake; Snakemake itself will say so
        return Flags(is_dry_run=True, is_listing=True, wants_log=True)
    is_listing = any(map(options.get, _LISTINGS))
    wants_log = is_listing or any(map(options.get, _TALKATIVE))
    return Flags(bool(options.get("dryrun")), is_listing, wants_log, bool(options.get("forceall")))
