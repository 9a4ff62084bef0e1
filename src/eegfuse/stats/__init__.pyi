from ._clusters import ClusterTest, cluster_test
from ._effects import cohens_d, fisher_mean
from ._permutation import (
    PermutationTest,
    correlation_test,
    group_test,
    permutation_p,
    sign_flip_test,
)
from ._repeated import AnovaEffect, PairedT, paired_t, repeated_anova

__all__ = [
    "AnovaEffect",
    "ClusterTest",
    "PairedT",
    "PermutationTest",
    "cluster_test",
    "cohens_d",
    "correlation_test",
    "fisher_mean",
    "group_test",
    "paired_t",
    "permutation_p",
    "repeated_anova",
    "sign_flip_test",
]
