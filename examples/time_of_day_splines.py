"""A time of day against age and sex, with a spline, on simulated data that crosses midnight.

A straight-line model of the clock time would average 23:30 and 00:30 to noon.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import circtrees as ct


def simulate(n: int = 3000) -> pd.DataFrame:
    """Made-up bedtimes: latest in the early twenties, and a little later for men."""
    rng = np.random.default_rng(7)
    age, sex = rng.uniform(10, 80, n), rng.choice(["female", "male"], n)
    usual = 22 + 3.2 * np.exp(-((np.log(age / 23) / 0.55) ** 2)) + 0.4 * (sex == "male")
    bedtime = rng.vonmises(usual * np.pi / 12, 9) * 12 / np.pi % 24
    return pd.DataFrame({"age": age, "sex": sex, "bedtime": bedtime})


def main() -> None:
    people = simulate()
    options = {"unit": "hours", "link": "identity"}
    fit = ct.regress("bedtime ~ bs(age, df=6) + sex", people, **options)
    print(fit, end="\n\n")
    print(fit.compare(ct.regress("bedtime ~ bs(age, df=6)", people, **options)), end="\n\n")

    new = pd.DataFrame({"age": [15, 23, 45, 70], "sex": "female"})
    early, late = fit.predict_distribution(new).interval(0.8)
    print("The usual hour with its 95% confidence arc, and the hours that hold 80% of people:")
    print(new.join(fit.predict_band(new)).assign(early=early, late=late).round(2))

    output = Path("output")
    output.mkdir(exist_ok=True)
    ct.plot(fit, path=output / "time_of_day_effects.png")
    ct.plot(fit, "residuals", path=output / "time_of_day_residuals.png")


if __name__ == "__main__":
    main()
