"""The classes that can be stored, by the name that each has in a file.

A kind's name is part of the format and never changes; the class may move or be renamed. Modules
are imported only when a file asks for them, so that loading a tree does not import PyMC.
"""

import importlib
from typing import Any

from circtrees.errors import InputError

KINDS = {
    "unit": "angles.Unit",
    "row_count": "data._rows.RowCount",
    "design": "data._design.Design",
    "design_factor": "data._design.Factor",
    "distribution": "families._distribution.Distribution",
    "vonmises": "families._vonmises.VonMises",
    "gcpc": "families._gcpc.GCPC",
    "cipc": "families._cipc.CIPC",
    "cpc": "families._cpc.CPC",
    "projected_normal": "families._projected_normal.ProjectedNormal",
    "fourier": "families._fourier.Fourier",
    "kernel_mixture": "density._mixture.KernelMixture",
    "bandwidth": "density._bandwidth.Bandwidth",
    "kernel_density": "density._density.KernelDensity",
    "distribution_fit": "inference._distribution_fit.DistributionFit",
    "profile_interval": "inference._profile.ProfileInterval",
    "family_comparison": "inference._compare.FamilyComparison",
    "likelihood_ratio_test": "inference._lrtest.LikelihoodRatioTest",
    "sample_test": "inference._sample_test.SampleTest",
    "regression": "regression._fit.RegressionFit",
    "regression_specification": "regression._specification.Specification",
    "regression_training": "regression._training.Training",
    "trig_regression": "regression.trig._fit.TrigFit",
    "trig_state": "regression.trig._state.State",
    "trig_basis": "regression.trig._basis.Basis",
    "trig_predictor": "regression.trig._basis.Predictor",
    "trig_estimator": "regression.trig._estimator.Estimator",
    "schema": "tree._training.Schema",
    "variable": "tree._variables.Variable",
    "splits": "tree._splits.Splits",
    "nodes": "tree._nodes.FittedNodes",
    "tree_model": "tree._tree_model.TreeModel",
    "forest_model": "tree._forest_model.ForestModel",
    "forest_training": "tree._training.Training",
    "forest_tree": "tree._forest_tree.ForestTree",
    "tree": "tree._circular_tree.CircularTree",
    "forest": "tree._circular_forest.CircularForest",
    "posterior": "bayes._posterior.Posterior",
    "leaf_posterior": "bayes._leaves.LeafPosterior",
    "bayes_parameter": "bayes._priors.Parameter",
    "bayes_pool": "bayes._pooling.Pool",
    "bayes_inputs": "bayes._form.Inputs",
    "bayes_observed": "bayes._form.Observed",
    "bayes_peaks": "bayes._engine.Peaks",
    "bayes_grouping": "bayes._groups.Grouping",
    "bayes_sample_form": "bayes._sample_form.SampleForm",
    "bayes_regression_form": "bayes._regression_form.RegressionForm",
    "bayes_leaf_form": "bayes._leaf_form.LeafForm",
    "bayes_predictive": "bayes._predictive.Predictive",
}
ESTIMATORS = {"tree": "tree_model", "forest": "forest_model"}
"""scikit-learn estimators, stored as their parameters and a record of this kind."""
POSTERIORS = frozenset(["posterior", "leaf_posterior"])
"""Their field `idata` is stored as netCDF."""

_BY_PATH = {f"circtrees.{path}": kind for kind, path in KINDS.items()}


def kind_of(value: object) -> str | None:
    """The kind of a value. A subclass has none, since it would load as its base."""
    return _BY_PATH.get(f"{type(value).__module__}.{type(value).__qualname__}")


def class_of(kind: str) -> Any:
    """The class that a kind stands for."""
    if kind not in KINDS:
        raise InputError(
            f"this release has no kind {kind[:60]!r}; if a newer one wrote it, upgrade circtrees"
        )
    module, _, name = KINDS[kind].rpartition(".")
    return getattr(importlib.import_module(f"circtrees.{module}"), name)
