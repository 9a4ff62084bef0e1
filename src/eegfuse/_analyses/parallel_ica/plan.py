"""The plan of `parallel_ica`: each modality decomposed alone, and paired over subjects."""

from ..fusion.plan import OnFeatures


class ParallelIca(OnFeatures):
    name = "parallel_ica"
