site_name: skfrac
site_description: Long memory and fractional cointegration as scikit-learn estimators
use_directory_urls: false

theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [style.css]

nav:
  - Getting started: index.md
  - Estimators and features:
      - The five estimators: estimators.md
      - Tuning bandwidths: bandwidths.md
      - Measuring memory: memory.md
      - Finding relations: relations.md
      - Features for forecasting: features.md
      - Features of whole series: whole-series.md
  - Forecasts:
      - Forecasts and intervals: forecasting.md
      - Long tables: panels.md
      - One model for all entities: pooled.md
      - Backtests: backtests.md
      - The forecaster's model: model.md
      - Forecasting frameworks: frameworks.md
  - In practice:
      - Folds, history and production: production.md
      - Data as it comes: input.md
      - Moving from other libraries: migrating.md
      - Upgrading: upgrading.md
      - Contributing: contributing.md
  - Evidence:
      - Limits: limits.md
      - What the features add: feature-accuracy.md
      - What searches and gaps add: search-accuracy.md
      - Accuracy of forecasts: forecast-accuracy.md
      - Accuracy of d: memory-accuracy.md
      - Accuracy of the rank: rank-accuracy.md
      - Accuracy of relations: relation-accuracy.md
      - Size and coverage: levels.md
      - The five papers: papers.md
      - Speed and scale: performance.md
  - API reference:
      - skfrac: api/estimators.md
      - skfrac.model_selection: api/model_selection.md
      - skfrac.stats: api/stats.md
      - skfrac.adapters: api/adapters.md
      - skfrac.plotting: api/plotting.md
      - skfrac.datasets: api/datasets.md

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters:
              - "!^_"
              # The protocol that Panel calls, which is of no use to a user.
              - "!^(adopt|advance|ahead|context|for_columns|output_names|pool|read|resume|traits)$"
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: false
            show_root_toc_entry: false
            show_source: false
