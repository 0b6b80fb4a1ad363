from ._plot import check_picture_path as check_picture_path, plot as plot
from .pages._page import write_explorer as write_explorer
