site_name: colloc
site_description: Fit ODE models and solve optimal control problems by collocation
site_dir: build/site
# With these two, the site opens from a folder and asks the network for nothing.
use_directory_urls: false
theme:
  name: material
  font: false
  icon:
    logo: material/chart-bell-curve
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
extra_css: [site/manual.css]

nav:
  - Overview: index.md
  - Your first fit: first-fit.md
  - Stating a problem:
      - problem-files.md
      - data.md
      - store.md
      - models.md
      - petab.md
  - Solving it:
      - fitting.md
      - results.md
      - uncertainty.md
      - batches.md
      - control.md
      - policy.md
  - Background:
      - methods.md
      - studies.md
      - performance.md
      - limits.md
      - reference.md
      - architecture.md

hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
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
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            inherited_members: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            # Some docstrings describe two arguments in one line.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
