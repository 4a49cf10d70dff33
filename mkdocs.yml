# Read by Zensical, after docs/site/gather.py has filled docs_dir.
site_name: spckit
docs_dir: build/manual
site_dir: site
strict: true
use_directory_urls: false # so that the site also opens from a folder
not_in_nav: files/
theme:
  font: false # nothing is loaded from the web
  features: [navigation.sections, search.highlight, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - docs.site.formulas:MathML
  - toc: {permalink: true, toc_depth: 3, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/reference.py]
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            docstring_options: {warnings: false}
nav:
  - index.md
  - Tutorials:
      - first-report.md
      - in-service.md
      - first-class.md
  - User guide:
      - charts.md
      - choosing.md
      - data.md
      - databases.md
      - scikit-fda.md
      - studio.md
      - reports.md
      - backtest.md
      - sensitivity.md
      - stages.md
      - monitoring.md
      - notes.md
      - relearn.md
      - fleets.md
      - templates.md
      - jupyter.md
      - teaching.md
      - assignments.md
  - Methods:
      - classical.md
      - capability.md
      - scan.md
      - functional-pca.md
      - regression.md
      - functional-network.md
      - real-time.md
      - frechet.md
      - streams.md
      - stream-networks.md
      - forecast.md
      - multi-state.md
      - autoencoder.md
  - Evidence:
      - validation.md
      - papers.md
      - performance.md
  - Reference:
      - api.md
      - file-rules.md
      - report-rules.md
      - service-rules.md
      - upgrading.md
      - other-packages.md
      - architecture.md
