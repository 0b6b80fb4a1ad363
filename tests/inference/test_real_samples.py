"""Small versions of the simulations in benchmarks/study_real_data/samples.py."""

import pytest

from benchmarks.study_real_data.samples import TRIALS

pytestmark = pytest.mark.filterwarnings("ignore::circtrees.FitWarning")


@pytest.mark.parametrize(
    ("name", "replicates"),
    [
        ("Default location test rejects, 1 of n = 20, kappa 2", 600),
        ("95% band covers, wrapped Cauchy, n = 100", 60),
        ("Weights reject, location, default, survey", 100),
        ("Weights reject, isotropy, lognormal", 100),
        ("Weights reject, trig ls, wind", 60),
    ],
)
@pytest.mark.slow
def test_a_rate_meets_its_target(name, replicates, monte_carlo):
    trial = TRIALS[name]
    monte_carlo.assert_share(trial.outcomes(replicates), trial.low or 0, trial.high or 1)


@pytest.mark.parametrize("method", ["mm", "ls", "lts"])
def test_prediction_arcs_cover_with_twelve_rows(method, monte_carlo):
    shares = TRIALS[f"90% arcs cover, {method}, n = 12"].outcomes(200 if method == "ls" else 60)
    monte_carlo.assert_mean(shares, 0.9, bias=0.03)
