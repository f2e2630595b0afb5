"""The formats. Each has a module or a folder here, and one line in `registry`."""
