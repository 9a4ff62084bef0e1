from ._decomposition import (
    ALGORITHMS as ALGORITHMS,
    ConvergenceWarning as ConvergenceWarning,
    Decomposition as Decomposition,
    decompose as decompose,
    fastica as fastica,
    infomax as infomax,
    jade as jade,
    pca as pca,
    sobi as sobi,
)
from ._icasso import Icasso as Icasso, icasso as icasso
from ._order import ModelOrder as ModelOrder, model_order as model_order
from ._thinning import thin as thin
from ._whitening import Whitened as Whitened, whiten as whiten
