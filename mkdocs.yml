site_name: rocodec
theme: readthedocs
nav:
  - Getting started: index.md
  - Recipes: recipes.md
  - Formats:
      - BUFR and the model: bufr.md
      - netCDF products: products.md
      - ROEX and RINEX: roex.md
  - The command: command.md
  - Analysis: analysis.md
  - The API: api.md
  - Limits: limits.md
  - Speed: speed.md
  - Architecture: architecture.md
validation:
  anchors: warn
  omitted_files: warn
