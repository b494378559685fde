from .bank import TemplateBank as TemplateBank
from .bank import distances_to_few as distances_to_few
from .bank import dtw_distances as dtw_distances
from .bank import pairwise_distances as pairwise_distances
from .paths import warp_paths as warp_paths
from .paths import warped_average as warped_average
from .warping import Warping as Warping
