"""Which family fits these angles? Compare Bayesian fits by leave-one-out cross-validation.

The angles are simulated from a GCPC with a second mode opposite the first, as where a wind blows
up and down a valley. The pictures go to output/.
"""

from pathlib import Path

import arviz as az
import numpy as np

import circtrees as ct


def main() -> None:
    truth = ct.families.GCPC(omega=np.radians(350), gamma=0.8, lam=0.25)
    directions = np.degrees(truth.sample(400, random_state=1)).round() % 360

    families = ("vonmises", "cipc", "projected_normal", "gcpc")
    fits = {name: ct.bayes.fit(directions, name, unit="degrees") for name in families}
    ranking = az.compare({name: fit.idata for name, fit in fits.items()})
    print(ranking.to_string(), end="\n\n")

    best, worst = ranking.index[0], ranking.index[-1]
    print(fits[best])
    output = Path("output")
    output.mkdir(exist_ok=True)
    ct.plot(fits[best], path=output / f"bayes_{best}_posterior.png")
    for name in (best, worst):
        ct.plot(fits[name], "predictive", path=output / f"bayes_{name}_check.png")


if __name__ == "__main__":
    main()
