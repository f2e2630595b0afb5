"""The manual's tables are the code's own. Run this file to print them."""

from pathlib import Path

from rocodec._formats.aws import tables

#: The keys that are no attribute of the model, with where their values go.
PLACES = {
    "setting": "`quality`",
    "raw_angle": "`bending.angle`",
    "vapour_pressure": "`meteo.specific_humidity`",
    "seconds": "`time`",
    **{key: f"`signals[i].{key}`" for key in ("frequency", "code", "snr", "excess_phase")},
    **{key: f"`{key}.position`" for key in ("leo", "gnss")},
    **dict.fromkeys(("ray.index", "level.index"), "Pairs the rays with the levels"),
    "end": "",
    "orientation": "",
}


def place(entry):
    if tables.Use.READ not in entry.use:
        return ""
    if entry.place.startswith("aws."):
        return "Kept for AWS files"
    return PLACES.get(entry.place, f"`{entry.place.replace('ray.', 'bending.')}`")


def table(kind):
    header, groups = tables.ENTRIES[kind]
    lines = ["| Version 1.1 | Version 2.0 | Units | In the model |", "| --- | --- | --- | --- |"]
    for group, entries in [("", header), *groups.items()]:
        for entry in (entry for entry in entries if "@" not in entry.name_in_1 + entry.name_in_2):
            new = f"{group}/{entry.name_in_2}" if group else entry.name_in_2
            names = [name and f"`{name}`" for name in (entry.name_in_1, new)]
            names[1] += " (added)" * (tables.Use.ADDED in entry.use)
            cells = [*names, entry.units.replace("none", ""), place(entry)]
            lines.append("|" + "".join(f" {cell} |" if cell else " |" for cell in cells))
    return "\n".join(lines) + "\n"


def test_the_page_has_each_table_and_each_added_attribute():
    page = (Path(__file__).parents[3] / "docs" / "aws.md").read_text("utf-8")
    for kind, (header, _) in tables.ENTRIES.items():
        assert f"\n\n{table(kind)}\n" in page
        added = [entry.name_in_2[1:] for entry in header if tables.Use.ADDED in entry.use]
        assert [name for name in added if f"`{name}`" not in page] == []


if __name__ == "__main__":
    print(*map(table, tables.ENTRIES), sep="\n")
