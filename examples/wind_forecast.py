"""Explain New York's wind with a tree, then forecast unseen weeks with a forest.

Needs the `demo` extra. Writes its pictures to `output/`.
"""

from pathlib import Path

import circtrees as ct

output = Path("output")
output.mkdir(exist_ok=True)

# A calm has no direction. Weeks are the clusters, since one hour's wind is much like the next.
wind = ct.new_york_wind().query("wind_speed > 0").dropna(subset="wind_dir")
past, future = wind[wind["week"] % 5 != 0], wind[wind["week"] % 5 == 0]
formula = (
    "wind_dir ~ origin + circular(month, 12) + circular(hour, 24)"
    " + temp + dewp + humid + wind_speed + pressure"
)

tree = ct.fit_tree(formula, past, unit="degrees", cluster="week")
print(tree, end="\n\n")
ct.plot(tree, path=output / "wind_tree.png")
ct.plot(tree, path=output / "wind_tree.html")

forest = ct.fit_forest(
    formula, past, unit="degrees", cluster="week", n_estimators=100, n_jobs=-1, random_state=0
)
print(forest, end="\n\n")
ct.plot(forest, path=output / "wind_forest.png")
ct.plot(forest, "dependence", path=output / "wind_dependence.png")

observed = future["wind_dir"].to_numpy()
forecasts = {
    "tree": tree.predict_distribution(future),
    "forest": forest.predict_distribution(future),
    "forest, smooth": forest.predict_distribution(future, kind="smooth"),
}
for name, forecast in forecasts.items():
    start, end = forecast.interval(0.8)
    covered = (observed - start) % 360 <= (end - start) % 360
    print(
        f"{name}: CRPS {forecast.crps(observed).mean():.1f}°, 80% arcs cover {covered.mean():.0%}"
    )
