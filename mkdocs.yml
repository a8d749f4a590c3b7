site_name: mmw-gym
site_description: Gymnasium environments for millimetre-wave beam selection and tracking
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open as files

nav:
  - Start:
      - index.md
      - how-it-works.md
      - which-task.md
      - glossary.md
  - Tasks:
      - environments.md
      - tracking.md
      - receivers.md
      - channels.md
      - sweeps.md
      - model.md
  - Methods and results:
      - policies.md
      - extending.md
      - training.md
      - results.md
      - benchmark.md
      - reproduction.md
      - speed.md
  - Reference:
      - api.md
      - api-baselines.md
      - api-agents.md
      - command.md
  - Development:
      - contributing.md
      - architecture.md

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
