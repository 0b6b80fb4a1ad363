"""Small versions of the study of clusters, weights and gaps."""

import pytest

from benchmarks.study_real_data.trees import SITUATIONS

REPLICATES = {
    "Noise within 10 clusters, numeric": 200,
    "Noise within 10 clusters, circular": 200,
    "Noise within 10 clusters, five variables": 150,
    "Noise within 10 clusters, factor, CIPC leaves": 80,
    "Noise within 10 clusters, ordered, regression leaves": 80,
    "Each of 20 animals has its own slope": 150,
    "17° within 20 animals, numeric": 30,
    "17° within 20 animals, factor": 30,
    "17° within 20 animals, circular": 30,
    "17° within 20 animals, GCPC leaves": 10,
    "A level in 5 clusters of 100 against 35 of 10, spread 0.5": 250,
    "A skewed factor with 2% outliers, 20 clusters": 250,
    "A skewed factor with 2% outliers, no clusters, kappa 20": 400,
    "Survey weights, numeric": 150,
    "Weights by wind speed, numeric": 150,
    "Survey weights, a 29° effect": 30,
    "Gaps turned by 2, numeric": 30,
    "Gaps turned by 2, 20 clusters": 30,
    "Gaps more concentrated, circular": 30,
    "Gaps more concentrated, numeric, values cut": 100,
}


@pytest.mark.parametrize("name", REPLICATES)
@pytest.mark.slow
def test_trees_split_as_often_as_they_should(name, monte_carlo):
    situation = SITUATIONS[name]
    outcomes = situation.outcomes(REPLICATES[name])
    monte_carlo.assert_share(outcomes, situation.at_least or 0, situation.at_most or 1)
