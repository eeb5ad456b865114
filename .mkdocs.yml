site_name: nufftcf_sklearn
site_dir: .site
theme: readthedocs
nav:
  - index.md
  - Guides:
      - guides/rotation.md
      - guides/delay.md
      - guides/well.md
      - guides/classifier.md
  - conventions.md
  - inputs.md
  - preparing.md
  - warnings.md
  - choosing.md
  - uncertainty.md
  - scikit-learn.md
  - migrating.md
  - performance.md
  - validation.md
  - architecture.md
  - api.md
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
