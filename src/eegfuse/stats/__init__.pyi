from ._effects import cohens_d, fisher_mean
from ._permutation import (
    PermutationTest,
    correlation_test,
    group_test,
    permutation_p,
    sign_flip_test,
)

__all__ = [
    "PermutationTest",
    "cohens_d",
    "correlation_test",
    "fisher_mean",
    "group_test",
    "permutation_p",
    "sign_flip_test",
]
