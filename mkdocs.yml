site_name: heliotest
site_description: The open pipeline for testing solar thermal collectors
use_directory_urls: false  # so that the built pages also open from a folder
hooks: [scripts/mkdocs_hooks.py]

theme:
  name: material
  font: false  # the theme's own fonts would come from the network
  icon: {logo: material/white-balance-sunny}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
extra: {generator: false}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on a code host.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:  # --strict makes each warning an error
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Guides:
      - Certify a collector: guide-certify.md
      - Analyse readings in a notebook: guide-notebook.md
      - Compare prototypes: guide-prototypes.md
      - A month of a real plant: tutorial.md
  - Using it:
      - Installing: install.md
      - The workbench: workbench.md
      - Commands: commands.md
      - Python: python.md
      - Watching a lab: lab.md
      - Several machines: cluster.md
      - Upgrading from 0.1: upgrading.md
  - Inputs:
      - test.toml: test-description.md
      - Log files: logs.md
      - Loggers, sensors, mounts: loggers.md
      - Kinds of collector: kinds.md
      - design.toml: design.md
      - Simulated tests: simulation.md
  - Outputs:
      - Dashboard: dashboard.md
      - Report: report.md
      - Issuing and verifying: audit.md
      - Findings: findings.md
      - results.json: results.md
      - Store and SQL: store.md
      - Comparisons and datasheets: compare.md
      - Exports: exports.md
  - Methods:
      - Symbols: symbols.md
      - Limits and steady points: selection.md
      - Fits: methods.md
      - Uncertainty: uncertainty.md
      - First-principles model: model.md
      - Diagnosis: diagnosis.md
      - Changes over time: history.md
      - Yield and utilizability: yield.md
  - The project:
      - Validation: validation.md
      - Speed: speed.md
      - Bibliography: bibliography.md
      - Contributing: contributing.md
      - Architecture: architecture.md
