"""The commands, as pyproject.toml declares them for users."""

import pkgutil
import tomllib
from pathlib import Path

_PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
main, ropp2bufr, eum2bufr, bufr2ropp = (
    pkgutil.resolve_name(_PROJECT["project"]["scripts"][name])
    for name in ("rocodec", "ropp2bufr", "eum2bufr", "bufr2ropp")
)
