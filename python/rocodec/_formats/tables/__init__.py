"""CSV, Parquet and JSON. They are written, and never read."""

from functools import partial

from rocodec._formats.format import Format, Lazy, Writer, in_own_file

_MODULE = f"{__name__}.write"


def _table(name: str, block: str) -> Writer:
    write = partial(Lazy(_MODULE, name), block=block)
    return Writer(
        one_file=write,
        own_files=in_own_file(write, name),
        may_be_empty=True,
        for_block=partial(_table, name),
    )


_json = Lazy(_MODULE, "json_array")

CSV = Format(name="csv", endings=("csv",), writer=_table("csv", "bending"))
PARQUET = Format(name="parquet", endings=("parquet",), writer=_table("parquet", "bending"))
JSON = Format(
    name="json",
    endings=("json",),
    writer=Writer(one_file=_json, own_files=in_own_file(_json, "json"), may_be_empty=True),
)
