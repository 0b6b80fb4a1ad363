from ._calibration import Calibration as Calibration
from ._circular_forest import CircularForest as CircularForest, fit_forest as fit_forest
from ._circular_regressor import CircularRegressor as CircularRegressor
from ._dask import on_cluster as on_cluster
from ._forest_model import ForestModel as ForestModel
from ._forest_tree import ForestTree as ForestTree
from ._smoothing import Smoothing as Smoothing
from ._spread import Spread as Spread
from ._subforest import Subforest as Subforest
from ._turn import LinearTurn as LinearTurn
