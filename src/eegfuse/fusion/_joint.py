"""JointICA: one mixing matrix for the subjects' ERPs and maps."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eegfuse.ica import Icasso, icasso, model_order

from ._features import as_features, flat, joint_matrix, peak_samples, peaks

ORDER_RULES = ("auto", "aic", "mdl", "r_index")
# Subjects differ in noise, so in a large study the criteria count subjects, not sources.
_MAX_AUTO = 40
Order = int | Literal["auto", "aic", "mdl", "r_index"]


@dataclass(frozen=True)
class Clusters:
    """The ICASSO estimates behind the components."""

    layout: np.ndarray  # estimates × 2, for the cluster plot
    labels: np.ndarray  # the component of each estimate
    similarity: np.ndarray  # components × components, mean absolute correlation of estimates
    r_index: np.ndarray  # for 1, 2, ... clusters


@dataclass(frozen=True)
class JointIca:
    """``loadings @ erps`` and ``loadings @ maps`` give back the input, in its own units.

    Each component's loadings have an RMS of 1, so its ERP and map are its size in a typical
    subject. Its strongest voxel is positive. Components are in order of latency.
    """

    erps: np.ndarray  # components × [channels ×] times
    maps: np.ndarray  # components × voxels
    loadings: np.ndarray  # subjects × components
    stability: np.ndarray  # ICASSO's Iq; NaN after a single run
    erp_variance: np.ndarray  # share of the ERPs' sum of squares that goes with the component
    map_variance: np.ndarray
    orders: dict[str, int]  # what each criterion would have chosen
    clusters: Clusters
    converged: bool
    algorithm: str
    resampling: str
    scale_subjects: bool


def choose_orders(erps: np.ndarray, maps: np.ndarray) -> tuple[dict[str, int], float]:
    """The choices of AIC, MDL and ``auto``, and the effective number of samples.

    Too few components lose a weak source, while spare ones only collect noise. So ``auto``
    doubles the largest estimate from the ERPs, the maps and both together.
    """
    matrix, weights = joint_matrix(erps, maps)
    joint = model_order(matrix, weights=weights)
    alone = model_order(flat(erps), centre=False).mdl, model_order(maps, centre=False).aic
    auto = min(len(joint.variances), 2 * max(joint.aic, *alone, 2), _MAX_AUTO)
    return {
        "auto": auto,
        "aic": max(joint.aic, 1),
        "mdl": max(joint.mdl, 1),
    }, joint.effective_samples


def _explained(data: np.ndarray, loadings: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """By what share the sum of squares falls when one component is taken out."""
    data, sources = flat(data), flat(sources)
    shared = np.sum(loadings * (data @ sources.T), axis=0)
    own = np.sum(loadings**2, axis=0) * np.einsum("ij,ij->i", sources, sources)
    return np.maximum(2 * shared - own, 0) / np.linalg.norm(data) ** 2


def joint_ica(
    erps: ArrayLike,
    maps: ArrayLike,
    n_components: Order = "auto",
    n_runs: int = 30,
    seed: int = 0,
    *,
    algorithm: str = "infomax",
    resampling: str = "restart",
    scale_subjects: bool = False,
    n_threads: int = 1,
) -> JointIca:
    """Decompose ERPs (subjects × [channels ×] times) and maps (subjects × voxels) together.

    ``n_components`` is a number, ``"auto"``, ``"aic"``, ``"mdl"`` or ``"r_index"``.
    ``algorithm`` is one of ``ica.ALGORITHMS``, repeated ``n_runs`` times by ICASSO.
    ``scale_subjects`` divides each subject's ERP and map by its own SD first.
    """
    if isinstance(n_components, str) and n_components not in ORDER_RULES:
        raise ValueError(f"n_components must be a number or one of {', '.join(ORDER_RULES)}.")
    waves, images = as_features(erps, maps, scale_subjects)
    orders, effective_samples = choose_orders(waves, images)
    matrix, weights = joint_matrix(waves, images)

    def repeat(n: int, resampling: str, n_runs: int) -> Icasso:
        return icasso(
            matrix,
            n,
            seed,
            n_runs=n_runs,
            algorithm=algorithm,
            resampling=resampling,
            weights=weights,
            n_blocks=max(round(effective_samples), 4 * n),
            n_threads=n_threads,
        )

    if n_components == "r_index":
        # Restarts alone give equally tight clusters at any order.
        r_index = repeat(orders["auto"], "bootstrap", max(n_runs, 10)).r_index[: orders["auto"]]
        orders["r_index"] = int(np.argmin(np.nan_to_num(r_index, nan=np.inf))) + 1
    n = orders[n_components] if isinstance(n_components, str) else int(n_components)
    fit = repeat(n, resampling, n_runs)

    # Unmixing the data as given, not centred, keeps zero where a wave and a map rest.
    source_maps = fit.unmixing @ images
    scale = np.sqrt(np.mean(fit.mixing**2, axis=0)) * np.where(peaks(source_maps) < 0, -1, 1)
    source_erps = np.tensordot(fit.unmixing * scale[:, None], waves, 1)
    order = np.argsort(peak_samples(source_erps), kind="stable")
    source_erps, source_maps = source_erps[order], (source_maps * scale[:, None])[order]
    loadings = (fit.mixing / scale)[:, order]
    labels = np.argsort(order)[fit.labels]
    members = np.eye(n)[labels] / np.maximum(np.bincount(labels, minlength=n), 1)
    return JointIca(
        erps=source_erps,
        maps=source_maps,
        loadings=loadings,
        stability=fit.stability[order],
        erp_variance=_explained(waves, loadings, source_erps),
        map_variance=_explained(images, loadings, source_maps),
        orders=orders,
        clusters=Clusters(fit.layout(), labels, members.T @ fit.similarity @ members, fit.r_index),
        converged=fit.converged,
        algorithm=algorithm,
        resampling=resampling,
        scale_subjects=scale_subjects,
    )
