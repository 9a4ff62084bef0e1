from ._clusters import (
    ClusterTest as ClusterTest,
    cluster_test as cluster_test,
    find_clusters as find_clusters,
    map_cluster_test as map_cluster_test,
)
from ._contrast import (
    ContrastTest as ContrastTest,
    contrast_dof as contrast_dof,
    contrast_test as contrast_test,
)
from ._effects import cohens_d as cohens_d, fisher_mean as fisher_mean
from ._nuisance import Nuisance as Nuisance, nuisance_model as nuisance_model
from ._permutation import (
    PermutationTest as PermutationTest,
    combined_p as combined_p,
    correlation_test as correlation_test,
    group_test as group_test,
    holm as holm,
    permutation_p as permutation_p,
    permutation_threshold as permutation_threshold,
    sign_flip_test as sign_flip_test,
)
from ._ranks import (
    permuted_correlations as permuted_correlations,
    rank_correlation_test as rank_correlation_test,
    rank_scores as rank_scores,
)
from ._repeated import (
    AnovaEffect as AnovaEffect,
    PairedT as PairedT,
    paired_t as paired_t,
    repeated_anova as repeated_anova,
)
from ._shuffles import derangements as derangements, shuffled_orders as shuffled_orders
from ._verdict import Judgement as Judgement, judge as judge
