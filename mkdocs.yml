site_name: snap-ops
site_description: Marine and sea-ice SAR operators for ESA SNAP
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Walk-throughs:
      - Before you start: walk-throughs/start.md
      - In SNAP Desktop: walk-throughs/graph-builder.md
      - On the command line: walk-throughs/command-line.md
      - In a notebook: walk-throughs/notebook.md
      - Oil slicks: walk-throughs/slicks.md
      - A coastline: walk-throughs/coast.md
  - Sea ice:
      - noise.md
      - noise-equations.md
      - shoreline.md
      - thin-ice.md
      - ice-equations.md
      - ice-network.md
      - thin-ice-one-channel.md
      - ice-chart.md
      - daily-chart.md
      - ice-texture.md
  - Oil slicks:
      - slicks.md
      - slick-rules.md
  - Speckle:
      - despeckle.md
      - choosing-a-filter.md
      - sar-bm3d.md
      - assessment.md
      - dual-pol.md
  - Coasts:
      - coastline.md
  - Using it:
      - snap.md
      - running.md
      - python.md
      - batch.md
      - inputs.md
      - labelled-arrays.md
      - slc.md
      - extending.md
  - Measurements:
      - How to read them: measurements/about.md
      - measurements/ice.md
      - measurements/noise.md
      - measurements/slicks.md
      - measurements/speckle.md
      - measurements/dual-pol.md
      - measurements/coastline.md
      - measurements/ice-texture.md
      - measurements/cost.md
      - measurements/start-up.md
      - measurements/agreement.md
  - Reference:
      - operators.md
      - api.md
      - ice-rules.md
      - limits.md
      - simulator.md
      - glossary.md
      - credits.md
      - changelog.md
      - contributing.md
