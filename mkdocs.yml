site_name: srp_gym
strict: true
use_directory_urls: false  # so that the site also works from the disk
hooks: [docs/site.py]
exclude_docs: "site.py"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: "/source/"
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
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
  - Home: index.md
  - tutorial.md
  - Benchmark:
      - suites.md
      - Leaderboard: leaderboard.md
      - sweeps.md
      - agents.md
      - detour.md
      - extending.md
  - Train:
      - environments.md
      - recipes.md
      - meta.md
      - libraries.md
  - Route:
      - networks.md
      - router.md
      - logs.md
      - changing.md
  - Domains:
      - domains/surfnet.md
      - domains/erdosrenyi.md
      - domains/layereddag.md
      - domains/grid.md
      - domains/pathtrap.md
      - domains/lightning.md
      - domains/mesh.md
      - domains/custom.md
  - Reference:
      - api.md
      - regret.md
      - intervals.md
      - reproduction.md
      - The paper beside us: paper/report.md
      - speed.md
      - architecture.md
      - contributing.md
