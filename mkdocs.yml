site_name: circtrees
site_description: Trees, forests, regression and Bayesian models for angles as a response
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
hooks:
  - docs/reference.py
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start: index.md
  - Describing a sample: describe.md
  - Trees: trees.md
  - Forests and other forecasts: forests.md
  - Regression: regression.md
  - Bayesian modelling: bayes.md
  - Sampling: sampling.md
  - Your own PyMC model: pymc.md
  - Distributions and tests: distributions.md
  - Two modes, skew and flat tops: shapes.md
  - Density: density.md
  - Robust regression: robust.md
  - Where assumptions fail: real-data.md
  - Angles and files: files.md
  - Saving and predicting: saving.md
  - Coming from R: from-r.md
  - Performance: performance.md
  - Reference: reference.md
  - Contributing: contributing.md
