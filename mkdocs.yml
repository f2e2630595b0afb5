site_name: rocodec
theme: readthedocs
nav:
  - Start:
      - Installing: index.md
      - Recipes: recipes.md
  - The command:
      - Commands and options: command.md
      - Inputs and outputs: inputs.md
      - Runs: runs.md
      - Thinning: thinning.md
      - Checks: checks.md
      - The catalogue: catalogue.md
      - Codes and names: codes.md
  - Formats:
      - Formats: products.md
      - BUFR and the model: bufr.md
      - ROM SAF and ROPP: ropp.md
      - AWS Open Data: aws.md
      - UCAR CDAAC: ucar.md
      - EUMETSAT: eumetsat.md
      - IODA: ioda.md
      - netCDF: netcdf.md
      - ROEX and RINEX: roex.md
  - Analysis:
      - xarray and tables: xarray.md
      - Plots: plots.md
  - Reference:
      - The API: api.md
      - Limits: limits.md
      - Speed: speed.md
      - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            filters: ["!^_"]
validation:
  anchors: warn
  omitted_files: warn
