"""The format: every kind of record that can be stored, and its keys.

Kinds and keys change only with a new version of the format. Classes and their fields may be
renamed or moved: the table then says where a key went, as `key=field`. A layer is imported only
when a file asks for it, so that loading a tree does not import PyMC.
"""

import importlib
from typing import Any

from circtrees.errors import InputError

_TEST = "title null statistic pvalue pvalue_method n_resamples n_clusters unit rows notes"
_RATIO = f"{_TEST} loglik null_loglik df estimates n_extreme"
_POSTERIOR = "form=_spec data=_data peaks=_modes remarks=_model_notes"

KINDS = {
    "unit": ("angles.Unit", "period axial"),
    "row_count": ("data.RowCount", "used omitted"),
    "dependence": ("data.Dependence", "theta weights sampling cluster crossed"),
    "covariance": ("fitting.Covariance", "matrix dof design_effects small_sample"),
    "design": ("data.Design", "factors terms intercept"),
    "variable": ("data.Variable", "text kind levels learned from_one origin constant"),
    "group_term": ("data.GroupTerm", "by effects part correlated"),
    "column_memory": ("data.ColumnMemory", "name codes calm times zones"),
    "schema": (
        "data.Schema",
        "formula response unit variables designs groups offset inputs named wrap rows memory",
    ),
    "distribution": ("families.Distribution", "family unit"),
    "vonmises": ("families.VonMises", "mu kappa"),
    "gcpc": ("families.GCPC", "omega gamma lam"),
    "cipc": ("families.CIPC", "omega gamma"),
    "cpc": ("families.CPC", "mu cov"),
    "projected_normal": ("families.ProjectedNormal", "mu"),
    "gvm": ("families.GeneralisedVonMises", "mu kappa"),
    "fourier": ("families.Fourier", "cosines sines"),
    "mixture": ("families.Mixture", "components weights copies"),
    "patched": ("families.Patched", "base patches owner"),
    "kernel_mixture": ("density.KernelMixture", "theta weights kappa copies"),
    "bandwidth": (
        "density.Bandwidth",
        "kappa objective method g unit rows notes kappas=_kappas values=_objectives "
        "rivals=_other_minima",
    ),
    "kernel_density": (
        "density.KernelDensity",
        "method bandwidth step response unit rows notes mixture=_mixture clustered=_clustered",
    ),
    "distribution_fit": (
        "inference.DistributionFit",
        "family response unit rows converged notes maxima=_maxima errors=_errors "
        "dependence=_dependence",
    ),
    "mixture_fit": (
        "latent.MixtureFit",
        "family uniform response unit rows loglik step converged notes fitted=_fitted "
        "errors=_errors logliks=_logliks dependence=_dependence",
    ),
    "goodness_of_fit": ("inference.GoodnessOfFit", f"{_TEST} model step cumulative=_cumulative"),
    "description": (
        "inference.Summaries",
        "response by labels columns level resampled petals unit rows notes",
    ),
    "hypothesis_test": (
        "inference.HypothesisTest",
        f"{_TEST} method samples symbol=_symbol petals=_petals",
    ),
    "correlation": (
        "inference.Correlation",
        f"{_TEST} method names=_names second_unit=_second_unit pairs=_pairs",
    ),
    "overlap": (
        "density.Overlap",
        "estimate densities n_clusters n_boot=n_resamples unit rows notes pair=_pair "
        "kernels=_kernels seed=_seed",
    ),
    "binned_pair": ("density.BinnedPair", "bins cell owner mass repeats"),
    "profile_interval": (
        "inference.ProfileInterval",
        "parameter level method estimate loglik unit rows notes arcs=_arcs grid=_grid curve=_curve",
    ),
    "family_comparison": ("inference.FamilyComparison", "fits skipped"),
    "likelihood_ratio_test": ("inference.LikelihoodRatioTest", _RATIO),
    "sample_test": (
        "inference.SampleTest",
        f"{_RATIO} fits null_fits=_null_fits correction",
    ),
    "regression": (
        "regression.RegressionFit",
        "family link method loglik vcov n_clusters stop_reason n_iter notes schema=_schema "
        "coefficients=_coefficients covariances=_covariances rivals=_other_maxima "
        "training=_fitted_rows dof=_dof design_effect=_design_effect "
        "small_sample=_small_sample linear=_linear",
    ),
    "linear_fit": ("regression.LinearFit", "coefficients weight"),
    "regression_training": ("regression.FittedRows", "dependence fitted predictors"),
    "trig_regression": (
        "regression.TrigFit",
        "order converged notes state=_state cv_errors=_cv_errors lines=_file_lines",
    ),
    "trig_state": (
        "regression.State",
        "schema estimator angles dependence positions coefficients scales objectives "
        "n_boot seed small_sample",
    ),
    "trig_estimator": ("regression.Estimator", "method joint tol max_iter"),
    "splits": ("tree.Splits", "variable right bounds default_left has_missing levels"),
    "nodes": ("tree.FittedNodes", "splits weight coefficients loglik statistic log_p"),
    "tree_model": (
        "tree.TreeModel",
        "schema family nodes bonferroni petals centres notes link harmonics shape design_effect "
        "mixes_gaps",
    ),
    "shape_sums": ("inference.ShapeSums", "weight moments step"),
    "recipe": ("tree.Recipe", "formula response terms per_row"),
    "forest_model": (
        "ensemble.ForestModel",
        "schema training offset subforests shares calibration trust mixes_gaps",
    ),
    "subforest": ("ensemble.Subforest", "trees shrinkage turn"),
    "linear_turn": ("ensemble.LinearTurn", "ranges coefficients"),
    "calibration": ("ensemble.Calibration", "spread smoothing trust"),
    "spread": ("ensemble.Spread", "scale power least_variance"),
    "smoothing": ("ensemble.Smoothing", "knots errors filters sharpening uniform"),
    "forest_training": (
        "tree.Training",
        "columns kinds theta weights sampling cluster crossed regressors",
    ),
    "forest_tree": ("ensemble.ForestTree", "splits weight mean in_bag strength"),
    "tree": ("tree.CircularTree", ""),
    "forest": ("ensemble.CircularForest", ""),
    "posterior": ("bayes.Posterior", _POSTERIOR),
    "leaf_posterior": ("bayes.LeafPosterior", _POSTERIOR),
    "mixture_posterior": ("bayes.MixturePosterior", _POSTERIOR),
    "bayes_mixture_form": ("bayes.MixtureSpec", "parameters family schema uniform sharpest"),
    "bayes_parameter": ("bayes.Parameter", "name law=kind centre scale axes replacement"),
    "bayes_pool": ("bayes.Pool", "estimates errors"),
    "bayes_inputs": ("bayes.Inputs", "count x z offset codes slopes"),
    "bayes_observed": ("bayes.Observed", "theta weights inputs"),
    "bayes_peaks": ("bayes.ModeSummary", "values logp shares se loglik converged correlation"),
    "bayes_grouping": ("bayes.Grouping", "name levels effects columns targets correlated pool"),
    "bayes_group_pool": ("bayes.GroupPool", "scores information places overlaps nested"),
    "bayes_sample_form": ("bayes.SampleSpec", "parameters family schema"),
    "bayes_regression_form": (
        "bayes.RegressionSpec",
        "parameters family schema groups anchor link centre predictors",
    ),
    "bayes_leaf_form": ("bayes.LeafSpec", "parameters tree rows sums anchor directions log_kappas"),
    "bayes_predictive": ("bayes.Predictive", "components"),
}
ESTIMATORS = {"tree": "tree_model", "forest": "forest_model"}
"""scikit-learn estimators, stored as their parameters, any recipe, and a model of this kind."""
POSTERIORS = frozenset(["posterior", "leaf_posterior", "mixture_posterior"])
"""Their field `idata` is stored as netCDF."""

_BY_PATH = {f"circtrees.{path}": kind for kind, (path, _) in KINDS.items()}


def kind_of(value: object) -> str | None:
    """The kind of a value. A subclass has none, since it would load as its base."""
    layer = type(value).__module__.split(".")[:2]
    return _BY_PATH.get(".".join([*layer, type(value).__qualname__]))


def class_of(kind: str) -> Any:
    """The class that a kind stands for."""
    if kind not in KINDS:
        raise InputError(
            f"this release has no kind {kind[:60]!r}; if a newer one wrote it, upgrade circtrees"
        )
    layer, _, name = KINDS[kind][0].partition(".")
    return getattr(importlib.import_module(f"circtrees.{layer}"), name)


def fields_of(kind: str) -> dict[str, str]:
    """Each stored key of a kind, and the field that holds its value."""
    pairs = (word.partition("=") for word in KINDS[kind][1].split())
    return {key: field or key for key, _, field in pairs}
