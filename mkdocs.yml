site_name: mmw-gym
site_description: Gymnasium environments for millimetre-wave beam management
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open as files

nav:
  - Start here:
      - index.md
      - how-it-works.md
      - pairs-walk.md
      - which-task.md
      - glossary.md
  - Look it up:
      - Tasks:
          - pairs.md
          - tracking.md
          - environments.md
          - prediction.md
          - receivers.md
          - model.md
      - Your own:
          - devices.md
          - motion.md
          - channels.md
          - sweeps.md
          - policies.md
          - extending.md
          - codebooks.md
      - Experiments:
          - training.md
          - results.md
          - benchmark.md
      - Names and flags:
          - api.md
          - api-baselines.md
          - api-agents.md
          - command.md
      - Development:
          - contributing.md
          - architecture.md
          - speed.md
  - Findings:
      - findings/pose.md
      - findings/pose-errors.md
      - findings/agents-away.md
      - findings/predictors.md
      - findings/measured-sites.md
      - findings/coherence.md
      - findings/paper.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site fetches nothing: no web font, and formulas become MathML as it is built.
theme:
  name: material
  font: false
  icon:
    logo: material/access-point
  features:
    - content.code.copy
    - navigation.expand
    - navigation.footer
    - navigation.sections
    - search.highlight
  palette:
    primary: blue grey
    accent: deep orange
extra_css:
  - style.css
extra:
  generator: false

hooks:
  - scripts/site_hooks.py

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            preload_modules: [mmw_gym]
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
