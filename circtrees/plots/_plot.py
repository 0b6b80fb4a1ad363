"""`ct.plot`: find the picture for a result."""

import importlib
import os
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from circtrees._files import atomic, check_writable
from circtrees.errors import InputError, check_choice
from circtrees.plots._circle import draw_both_ends
from circtrees.plots._style import font_families

# By name, so that drawing a tree does not import PyMC. Each module has a table `KINDS` from the
# class's name to its pictures, the default first.
_MODULES = {
    "CircularTree": "_tree",
    "CircularForest": "_forest",
    "CircularRegressor": "_forest",
    "Distribution": "_distribution",
    "Family": "_distribution",
    "DistributionFit": "_distribution",
    "MixtureFit": "_distribution",
    "GoodnessOfFit": "_goodness",
    "ProfileInterval": "_distribution",
    "LikelihoodRatioTest": "_distribution",
    "FamilyComparison": "_distribution",
    "RegressionFit": "_regression",
    "KernelDensity": "_density",
    "Bandwidth": "_density",
    "Overlap": "_density",
    "Description": "_samples",
    "Summaries": "_samples",
    "HypothesisTest": "_samples",
    "Correlation": "_samples",
    "TrigFit": "_trig",
    "Posterior": "_posterior",
    "MixturePosterior": "_posterior",
    "LeafPosterior": "_posterior",
    "InferenceData": "_posterior",
    "DataTree": "_posterior",
}
_FORMATS = (".png", ".svg", ".pdf")


def plot(
    result: Any,
    kind: str | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Figure:
    """Draw any result, and return the matplotlib figure.

    Parameters
    ----------
    result : a fitted tree, forest, distribution, mixture, regression, density, test or posterior.
    kind : which picture, where the result has several. An unknown name lists them.
    path : a PNG, SVG or PDF file to write it to. For a tree it may also be an HTML page.
    **options : for that picture. Every circular one takes `clockwise`: True puts zero at the
        top, as is the default for all units but radians, and False puts it at the right.
    """
    name = next((c.__name__ for c in type(result).__mro__ if c.__name__ in _MODULES), None)
    if name is None:
        raise InputError(
            f"There is no picture for a {type(result).__name__}. Pass a fitted model or a result; "
            "to see bare angles, pass ct.kde(angles)."
        )
    if path is not None and name == "CircularTree" and Path(path).suffix.lower() == ".html":
        from circtrees.plots.pages._tree_page import write_tree_page

        write_tree_page(result._fitted, path, options.get("clockwise"))
        path = None
    if path is not None:
        check_picture_path(path)
    kinds = importlib.import_module(f"circtrees.plots.{_MODULES[name]}").KINDS[name]
    kind = next(iter(kinds)) if kind is None else kind
    check_choice("kind", kind, kinds)
    with rc_context({"font.family": font_families()}):
        figure: Figure = kinds[kind](result, **options)
    draw_both_ends(figure)
    if path is not None:
        with atomic(path) as scratch, rc_context({"svg.fonttype": "none"}):
            figure.savefig(scratch, dpi=150)
    return figure


def check_picture_path(path: str | os.PathLike[str]) -> None:
    """Refuse a place where `plot` could not write."""
    check_writable(path)
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw to '{path}'. End its name in {', '.join(_FORMATS)}.")
