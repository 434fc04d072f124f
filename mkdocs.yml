# Zensical reads this file. Run `make docs`, which first gathers the pages with docs/site.py.
site_name: srp_gym
docs_dir: build/manual
strict: true
use_directory_urls: false  # so that the site also works from the disk
theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list  # a table would call grouped arguments "required"
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
nav:
  - Getting started:
      - Overview: index.md
      - First steps, a notebook: notebook.md
      - Tutorial: tutorial.md
      - What is new: changelog.md
  - For researchers:
      - environments.md
      - domains.md
      - changing.md
      - feedback.md
      - teams.md
      - agents.md
      - track.md
      - detour.md
      - extending.md
      - sweeps.md
      - suites.md
      - Leaderboard: leaderboard.md
      - recipes.md
      - evaluating.md
      - meta.md
      - libraries.md
  - For operators:
      - networks.md
      - router.md
      - logs.md
      - lightning.md
  - Reference:
      - api.md
      - regret.md
      - intervals.md
      - reproduction.md
      - speed.md
      - benchmarks.md
      - regrets.md
  - For maintainers:
      - architecture.md
      - contributing.md
