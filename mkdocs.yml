site_name: pcm-tes
site_description: Phase-change thermal storage as FMI 2.0 FMUs and Modelica components
use_directory_urls: false # so that site/index.html opens without a server

theme: readthedocs

nav:
  - index.md
  - Design a store:
      - guides/walk-through.md
      - guides/materials.md
      - guides/rating.md
      - guides/sizing.md
      - guides/loop.md
      - guides/heater.md
      - guides/fitting.md
  - Simulate it in a system:
      - guides/hosts.md
      - guides/python-fmus.md
      - guides/modelica.md
      - guides/plants.md
      - guides/stepping.md
  - Control it:
      - guides/estimating.md
      - guides/control.md
      - guides/rig.md
  - Look things up:
      - reference/commands.md
      - reference/stores.md
      - reference/shapes.md
      - reference/profiles.md
      - reference/variables.md
      - reference/registers.md
      - reference/api.md
      - reference/glossary.md
  - Judge the results:
      - background/models.md
      - background/numerics.md
      - background/validation.md
      - background/measured.md
      - background/speed.md
      - background/sources.md
      - background/architecture.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [fmu_src]
          options:
            docstring_style: google
            filters: ["!^_"]
            show_root_heading: true
            show_if_no_docstring: true
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            show_bases: false
