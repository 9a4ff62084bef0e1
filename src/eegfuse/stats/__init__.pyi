from ._clusters import ClusterTest, cluster_test, find_clusters, map_cluster_test
from ._contrast import ContrastTest, contrast_dof, contrast_test
from ._effects import cohens_d, fisher_mean
from ._nuisance import Nuisance, nuisance_model
from ._permutation import (
    PermutationTest,
    combined_p,
    correlation_test,
    group_test,
    holm,
    permutation_p,
    permutation_threshold,
    sign_flip_test,
)
from ._ranks import permuted_correlations, rank_correlation_test, rank_scores
from ._repeated import AnovaEffect, PairedT, paired_t, repeated_anova
from ._shuffles import derangements, shuffled_orders
from ._verdict import Judgement, judge

__all__ = [
    "AnovaEffect",
    "ClusterTest",
    "ContrastTest",
    "Judgement",
    "Nuisance",
    "PairedT",
    "PermutationTest",
    "cluster_test",
    "cohens_d",
    "combined_p",
    "contrast_dof",
    "contrast_test",
    "correlation_test",
    "derangements",
    "find_clusters",
    "fisher_mean",
    "group_test",
    "holm",
    "judge",
    "map_cluster_test",
    "nuisance_model",
    "paired_t",
    "permutation_p",
    "permutation_threshold",
    "permuted_correlations",
    "rank_correlation_test",
    "rank_scores",
    "repeated_anova",
    "shuffled_orders",
    "sign_flip_test",
]
