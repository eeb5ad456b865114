site_name: nufftcf_sklearn
site_dir: .site
theme: readthedocs
extra_css: [tables.css]
nav:
  - Getting started:
      - index.md
      - questions.md
  - Guides:
      - guides/rotation.md
      - guides/delay.md
      - guides/noise.md
      - guides/well.md
      - guides/classifier.md
      - many-series.md
      - recipes.md
      - migrating.md
  - Explanation:
      - conventions.md
      - preparing.md
      - sampling.md
      - choosing.md
      - uncertainty.md
      - validation.md
      - performance.md
      - architecture.md
  - Reference:
      - inputs.md
      - warnings.md
      - scikit-learn.md
      - api.md
      - changelog.md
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
            heading_level: 3
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
