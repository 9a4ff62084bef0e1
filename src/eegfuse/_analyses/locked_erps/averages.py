"""ERPs that are locked to the response, or to another event."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import mne
import numpy as np

from eegfuse import DataError
from eegfuse._io import read_eeg, read_erp, stack_erps, write_evokeds
from eegfuse._results import ErpRecord, Files

from ..shared.cutting import TrialCutter


def write_locked_erps(
    outputs: Files, cutter: TrialCutter, first_run: str, *, to: str, epoch: Sequence[float]
) -> None:
    """A trial without its event is left out. The baseline is the one before the stimulus."""
    info, evokeds, counts = read_eeg(first_run).info, [], {}
    for name in (name for name in cutter.conditions if name != to):
        counts[name] = [sum(map(len, cutter.rows(name))), 0]
        with suppress(DataError):
            cut = cutter.cut(name, epoch, to)
            if len(kept := cut.data[np.isfinite(cut.data[:, 0, 0])]):
                picked = mne.pick_info(
                    info, [info.ch_names.index(channel) for channel in cut.channels]
                )
                mean, counts[name][1] = 1e-6 * kept.mean(axis=0), len(kept)
                evokeds.append(
                    mne.EvokedArray(mean, picked, cut.times[0], name, len(kept), verbose="error")
                )
    write_evokeds(evokeds, outputs["evokeds"], info)
    why = f"No trial that is followed by {to} was kept."
    ErpRecord(counts=counts, unfit={name: why for name, n in counts.items() if not n[1]}).save(
        outputs["record"]
    )


def locked_averages(files: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """By condition, the mean of the subjects who have it. ``files`` has their ERPs and records."""
    erps = defaultdict(list)
    for evokeds, record in files.values():
        for name, (_, n_kept) in ErpRecord.load(record).counts.items():
            if n_kept:
                erps[name].append((evokeds, read_erp(evokeds, name)))
    stacks = {name: stack_erps(found)[0] for name, found in erps.items()}
    return {
        name: {"n_subjects": len(stack.data), "channels": stack.channels, "times": stack.times}
        | {"mean": stack.data.mean(axis=0).round(4)}
        for name, stack in stacks.items()
    }
