"""SEIFA: each subject's ERPs, denoised and split into factors."""

from collections.abc import Mapping

import numpy as np

from eegfuse import evoked
from eegfuse._io import write_arrays, write_columns, write_json, write_rows, write_waves
from eegfuse._results import Files

from ..shared.evoked_files import write_erps
from ..shared.trials import Trials


def split_half_gain_db(epochs: np.ndarray, clean: np.ndarray, onset: int) -> float:
    """How much closer ``clean``, from the odd trials, is to the even ones than their mean is."""
    errors = [x - epochs[1::2].mean(axis=0) for x in (epochs[::2].mean(axis=0), clean)]
    plain, cleaned = (np.sum(error[:, onset:] ** 2) for error in errors)
    return float(10 * np.log10(plain / cleaned))


def write_seifa(
    outputs: Files,
    trials: Trials,
    fits: Mapping[str, evoked.Seifa],
    places: Mapping[str, evoked.Locations],
    gains_db: Mapping[str, float],
    notes: list[str],
) -> None:
    """By condition: the fit, its factors' locations if any, and the split-half gain if any."""
    epochs, onset = trials.by_condition(), trials.onset
    rows, courses, maps, covariances, summary = [], {}, {}, [], {}
    waves: dict[str, np.ndarray] = {}
    for name, fit in fits.items():
        mean = epochs[name].mean(axis=0)
        waves |= {f"mean {name}": mean, f"clean {name}": fit.clean}
        covariances += list(fit.covariances)
        for index, (pattern, factor) in enumerate(zip(fit.mixing.T, fit.factors, strict=True)):
            label, course = f"f{index + 1:02d}", pattern.max() * factor
            courses[f"{label} {name}"], maps[f"{label} {name}"] = course, pattern / pattern.max()
            row = {
                "condition": name,
                "factor": label,
                "latency_ms": round(1000 * trials.times[np.abs(course).argmax()], 3),
                "channel": trials.channels[pattern.argmax()],
                "peak_uv": course[np.abs(course).argmax()],
            }
            if name in places:
                row |= dict(zip("xyz", places[name].positions_mm[index].round(1), strict=True))
                row["goodness"] = places[name].goodness[index]
            rows.append(row)
        summary[name] = {
            "n_trials": len(epochs[name]),
            "n_evoked": len(fit.factors),
            "n_interference": fit.interference_mixing.shape[1],
            "explained": 1
            - np.sum((mean - fit.clean)[:, onset:] ** 2) / np.sum(mean[:, onset:] ** 2),
            "split_half_gain_db": gains_db.get(name),
            "prewhitened": fit.prewhitened,
            "converged": fit.converged,
            "free_energy": fit.free_energy,
        }
    clean = {name: (fit.clean, len(epochs[name])) for name, fit in fits.items()}
    write_erps(outputs["clean"], clean, trials.times, trials.channels)
    write_waves(outputs["waves"], trials.times, trials.channels, waves)
    columns = "condition factor latency_ms channel peak_uv x y z goodness".split()
    write_rows(outputs["factors"], rows, columns)
    write_columns(outputs["courses"], {"time": trials.times, **courses})
    write_columns(outputs["maps"], {"channel": trials.channels, **maps})
    write_arrays(
        outputs["covariances"], covariances=np.array(covariances), channels=trials.channels
    )
    write_json(outputs["summary"], {"conditions": summary, "notes": notes})
