from ._circular_forest import CircularForest as CircularForest, fit_forest as fit_forest
from ._dask import on_cluster as on_cluster
from ._forest_model import ForestModel as ForestModel
from ._forest_tree import ForestTree as ForestTree
