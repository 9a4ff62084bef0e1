from ._behaviour import BehaviourFit as BehaviourFit, fit_behaviour as fit_behaviour
from ._bubbles import (
    ClassificationImages as ClassificationImages,
    PixelModel as PixelModel,
    behaviour_images as behaviour_images,
    eeg_images as eeg_images,
    pixel_model as pixel_model,
)
from ._diagonalise import joint_diagonalise as joint_diagonalise
from ._erp_statistics import (
    ErpMeasures as ErpMeasures,
    ErpStatistics as ErpStatistics,
    PoolComparison as PoolComparison,
    compare_pools as compare_pools,
    erp_measures as erp_measures,
    erp_statistics as erp_statistics,
    peak_channel as peak_channel,
)
from ._gaussian import (
    GaussianSources as GaussianSources,
    detrend as detrend,
    gaussian_sources as gaussian_sources,
)
from ._head import (
    Locations as Locations,
    MirroredPair as MirroredPair,
    localise as localise,
    sphere_forward as sphere_forward,
    split_map as split_map,
)
from ._pools import (
    ChannelPools as ChannelPools,
    Cluster as Cluster,
    SubjectComponents as SubjectComponents,
    channel_pools as channel_pools,
    subject_components as subject_components,
)
from ._rank import effective_rank as effective_rank
from ._seifa import Seifa as Seifa, seifa as seifa, seifa_trials as seifa_trials
