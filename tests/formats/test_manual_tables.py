"""The manual's tables of UCAR's and EUMETSAT's variables, and of the ranges, are those of the code.

Run this file as a script to write them anew.
"""

import re
from pathlib import Path

import pytest

from rocodec._formats.cdaac import tables as ucar
from rocodec._formats.eumetsat import tables as eumetsat
from rocodec._model.occultation import Occultation
from rocodec._model.ranges import QUANTITIES

DOCS = Path(__file__).resolve().parents[2] / "docs"
TABLES = {
    "products.md": {"ranges": QUANTITIES},
    "ucar.md": {
        "header": ucar.HEADER,
        "atmPrf": ucar.ATMPRF,
        "wetPrf": ucar.WETPRF,
        "wetPf2": ucar.WETPF2,
    },
    "eumetsat.md": {
        "header": (*eumetsat.HEADER, eumetsat.profile_ok("thinned"), *eumetsat.PROVENANCE),
        "profile": eumetsat.profile("thinned"),
        "own": (*eumetsat.ADDED, *eumetsat.added_variables("thinned")),
    },
}


def line(row):
    names = [row.path, *(re.split("/(?=[^/]*$)", alias)[-1] for alias in row.aliases)]
    names = " or ".join(f"`{name.replace('data/level_1b/thinned/', '')}`" for name in names)
    is_place = hasattr(Occultation, row.place.partition(".")[0])
    use = f"`{row.place}`" if is_place else row.attributes["long_name"].rstrip(".")
    units = row.units.partition(" since")[0]
    return f"| {names} | {units} | {'yes' if row.required else ''} | {use} |\n"


def variables(rows):
    head = "| Name | Units | Required | Attribute or use |\n| --- | --- | --- | --- |\n"
    return head + "".join(map(line, rows))


def ranges(quantities):
    sharing = {}
    for path, quantity in quantities.items():
        if not path.startswith("source."):
            sharing.setdefault(quantity.possible, []).append(f"`{path}`")
    lines = (
        f"| {', '.join(paths)} | {low:g} | {high:g} |\n" for (low, high), paths in sharing.items()
    )
    return "| Attribute | Least | Most |\n| --- | --- | --- |\n" + "".join(lines)


def with_tables(page):
    text = (DOCS / page).read_text("utf-8")
    for name, rows in TABLES[page].items():
        table = f"<!-- table: {name} -->\n\n{ranges(rows) if name == 'ranges' else variables(rows)}"
        text, count = re.subn(rf"<!-- table: {name} -->\n\n(\|.*\n)*", lambda _, t=table: t, text)
        assert count == 1, name
    return text


@pytest.mark.parametrize("page", TABLES)
def test_the_tables_are_those_of_the_code(page):
    assert (DOCS / page).read_text("utf-8") == with_tables(page)


if __name__ == "__main__":
    for page in TABLES:
        (DOCS / page).write_text(with_tables(page), "utf-8")
