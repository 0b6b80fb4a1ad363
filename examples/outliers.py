"""Calibrate a wind vane against a good one, when it sometimes sticks.

The data is simulated. Least squares bends towards the stuck readings; the MM-estimate finds the
true offset and names the bad rows. The pictures go to output/.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import circtrees as ct

rng = np.random.default_rng(1)
reference = rng.uniform(0, 360, 200)
vane = reference + 25 + rng.normal(0, 6, 200)
stuck = np.arange(200) % 5 == 0
vane[stuck] = rng.normal(250, 4, stuck.sum())
readings = pd.DataFrame({"reference": reference, "vane": vane % 360})

output = Path("output")
output.mkdir(exist_ok=True)
for method in ("ls", "mm"):
    fit = ct.trig_regress("vane ~ reference", readings, unit="degrees", method=method)
    errors = (fit.predict(readings) - reference - 25 + 180) % 360 - 180
    print(
        f"{method}: at worst {np.abs(errors).max():.1f} degrees from the truth; flags "
        f"{len(fit.outliers)} rows, {stuck[fit.outliers].sum()} of the {stuck.sum()} stuck ones"
    )
    ct.plot(fit, path=output / f"outliers_{method}.png")

print(f"\n{fit}")
ct.plot(fit, "diagnostics", path=output / "outliers_diagnostics.png")
