# The manual as a site: `make docs` writes it to site/. It needs no network to build or to read.
site_name: hybridopt
use_directory_urls: false
hooks: [scripts/docs_site.py]
watch: [README.md, hybridopt]

theme:
  name: readthedocs
  highlightjs: false  # it would come from a CDN
  navigation_depth: 2
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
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
            # One entry may describe several parameters, and the signature gives the types.
            docstring_options: { warn_missing_types: false }
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - hybridopt: index.md
      - walk.md
      - glossary.md
  - Your data:
      - input-files.md
      - weather-and-load.md
      - missions.md
  - Systems:
      - multiple-unit.md
      - branch-line.md
      - locomotive.md
      - wayside.md
      - microgrid.md
      - grid.md
      - components.md
      - ageing.md
  - Searching and deciding:
      - campaigns.md
      - results.md
      - uncertainty.md
      - python.md
      - research.md
  - Look up:
      - keys.md
      - metrics.md
      - reference.md
      - models.md
      - run-format.md
  - Evidence:
      - validation.md
      - reproduce-lib-ems.md
      - reproduce-locomotive.md
      - reproduce-wayside.md
      - reproduce-lead-acid.md
      - performance.md
  - Developing:
      - architecture.md
