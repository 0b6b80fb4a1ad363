site_name: circtrees
site_description: Trees, forests, regression and Bayesian models for angles as a response
use_directory_urls: false
theme:
  name: material
  font: false
  icon:
    logo: material/compass-rose
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
extra_css:
  - style.css
plugins:
  - search
  - markdown-exec:
      languages: [python, console]
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/hooks/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 96
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
hooks:
  - docs/hooks/run_code.py
  - docs/hooks/formulas.py
  - docs/hooks/tables.py
markdown_extensions:
  - admonition
  - md_in_html
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
exclude_docs: |
  hooks/
  /readme.png
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start:
      - What circtrees does: index.md
      - Ten-minute tutorial: tutorial.md
      - Which model?: which-model.md
      - Weights, clusters and subsets: rows.md
      - Coming from R: from-r.md
  - Worked examples:
      - Animal headings: examples/headings.md
      - Time of day: examples/time-of-day.md
      - Axial data: examples/axes.md
  - One sample:
      - Describing a sample: describe.md
      - Distributions and tests: distributions.md
      - Two modes, skew and flat tops: shapes.md
      - Kernel density: density.md
  - Models:
      - Trees: trees.md
      - Forests and other forecasts: forests.md
      - Regression: regression.md
      - Robust regression: robust.md
  - Bayesian models:
      - Bayesian fits: bayes.md
      - Sampling: sampling.md
      - Your own PyMC model: pymc.md
  - Data in and out:
      - Angles and files: files.md
      - Saving and predicting: saving.md
      - The command line: command-line.md
  - Reference:
      - Conventions: reference/index.md
      - Samples: reference/samples.md
      - Trees and forests: reference/trees.md
      - Regression: reference/regression.md
      - Distributions: reference/families.md
      - Bayesian fits: reference/bayes.md
      - PyMC distributions: reference/pymc.md
      - Data, pictures and errors: reference/data.md
      - Commands: reference/commands.md
  - About:
      - Where assumptions fail: real-data.md
      - Performance: performance.md
      - Credits: credits.md
      - Contributing: contributing.md
