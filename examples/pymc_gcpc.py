"""A PyMC model written by hand: the GCPC at five sites, with their directions pooled.

The sites face about pi, where a summary on the line breaks down, and the angles are recorded in
[0, 2 pi), which `pm.VonMises` refuses. The pictures go to output/.
"""

from pathlib import Path

import numpy as np
import pymc as pm

import circtrees as ct

SITES = ["bay", "cape", "dune", "fell", "glen"]


def main() -> None:
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(len(SITES)), 80)
    facing = np.pi + np.array([-0.4, -0.2, 0.0, 0.15, 0.45])
    theta = ct.families.GCPC(facing[site], 2.0, 0.5).sample(random_state=rng) % (2 * np.pi)

    # Start at the classical fit: the likelihood has a lesser maximum half a turn away.
    classical = ct.fit_distribution(theta, "gcpc").params
    start = {"centre": classical["omega"], "gamma": classical["gamma"], "lam": classical["lam"]}
    start["omega"] = np.full(len(SITES), classical["omega"])

    with pm.Model(coords={"site": SITES}):
        centre = ct.bayes.VonMises("centre", mu=0, kappa=0)  # Uniform on the circle.
        agreement = pm.Gamma("agreement", 2, 0.2)
        omega = ct.bayes.VonMises("omega", mu=centre, kappa=agreement, dims="site")
        gamma, lam = pm.Exponential("gamma", 0.2), pm.LogNormal("lam", 0, 1)
        ct.bayes.GCPC("y", omega=omega[site], gamma=gamma, lam=lam, observed=theta)
        idata = pm.sample(chains=4, initvals=start, init="adapt_diag", random_seed=rng)

    angles = ["centre", "omega"]
    print(ct.bayes.summary(idata, circular=angles).round(3).to_string())
    naive = float(idata["posterior"]["centre"].mean())
    print(f"\nThe true centre is pi. The plain mean of its draws is {naive:.2f}.")

    output = Path("output")
    output.mkdir(exist_ok=True)
    for kind in ("posterior", "trace"):
        ct.plot(idata, kind, circular=angles, path=output / f"pymc_gcpc_{kind}.png")


if __name__ == "__main__":
    main()
