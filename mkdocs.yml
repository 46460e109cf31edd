site_name: hmpolar
site_description: Polar codes for sources and channels with memory
site_dir: build/site
# With these and no web fonts, the site opens from a folder and needs no network.
use_directory_urls: false
exclude_docs: "*.py"

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    primary: blue grey
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks: [scripts/site_hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [scripts/site_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {ignore_init_summary: true, warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.snippets: {check_paths: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

nav:
  - Start here: index.md
  - A radio link:
      - codec.md
      - Choosing a code: evaluate.md
      - packets.md
      - Long blocks: tutorial.md
      - Reading traces: traces.md
      - Models: models.md
      - Soft values and erasures: soft.md
      - Streams: streams.md
  - Firmware:
      - firmware.md
      - migrating.md
      - export.md
  - Research:
      - research.md
      - Simulating: simulate.md
      - Fields and kernels: fields.md
      - The paper in code: paper.md
  - Copies and files:
      - Reconciling: reconcile.md
      - Repairing: repair.md
      - Compressing: compress.md
  - Results:
      - Results: results.md
      - The data: data.md
  - Explanations:
      - How it works: how-it-works.md
      - How codes are designed: design.md
      - Architecture: architecture.md
  - Reference:
      - Conventions: reference.md
      - Python:
          - reference/codec.md
          - reference/codes.md
          - reference/models.md
          - reference/files.md
          - reference/reconcile.md
          - reference/simulation.md
          - reference/plot.md
          - reference/algebra.md
          - reference/paper.md
      - reference/commands.md
      - reference/c.md
      - Formats:
          - Packet: formats/packet.md
          - Traces: formats/traces.md
          - Model: formats/model.md
          - Code: formats/code.md
          - Encoded file: formats/encoded.md
          - Sidecar: formats/sidecar.md
          - Archive: formats/archive.md
          - Messages: formats/messages.md
          - Simulation results: formats/simulation.md
          - Resume file: formats/resume.md
      - glossary.md
