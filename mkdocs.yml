site_name: glycoloop
strict: true
hooks: [docs/site_hooks.py]
exclude_docs: "*.py\n__pycache__"
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme:
  name: material
  font: false
  palette: {primary: white}
  features: [content.code.copy, navigation.sections]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, {toc: {permalink: true}}]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # written by the hooks; the theme would else fetch one
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [base, controllers, dashboard, predictors, records, sim, studies]
            heading_level: 2
            show_labels: false
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            filters: public
nav:
  - Start: [index.md, tutorial.md, words.md]
  - Guides:
      - guides/controller.md
      - guides/predictor.md
      - guides/protocol.md
      - guides/safety.md
      - guides/trial.md
      - guides/records.md
      - guides/cluster.md
      - guides/papers.md
  - Reference:
      - scenarios.md
      - reference.md
      - studies.md
      - models.md
      - people.md
      - controllers.md
      - learned.md
      - own-controllers.md
      - programs.md
      - predictors.md
      - training.md
      - ecg.md
      - waveforms.md
      - trials.md
      - safety.md
      - records.md
      - twins.md
      - dashboard.md
      - plugins.md
      - behaviours.md
      - api.md
  - Evidence:
      - evidence/index.md
      - evidence/verification.md
      - evidence/calibration.md
      - evidence/validation.md
      - evidence/controllers.md
      - evidence/predictors.md
      - evidence/detectors.md
      - evidence/papers.md
      - evidence/speed.md
