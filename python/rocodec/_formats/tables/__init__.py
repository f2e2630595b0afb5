"""CSV, TSV, Parquet, JSON and JSON Lines. They are written, and never read."""

from collections.abc import Callable
from functools import partial

from rocodec._formats.format import Format, Lazy, Writer, in_own_file

_lazy = partial(Lazy, f"{__name__}.write")


def _writer(name: str, write: Callable[..., object], block: str | None) -> Writer:
    one_file = partial(write, block=block) if block else write
    if name.endswith(".gz"):
        one_file = partial(_lazy("gzipped"), one_file)
    return Writer(
        one_file=one_file,
        own_files=in_own_file(one_file, name),
        may_be_empty=True,
        for_block=partial(_writer, name, write) if block else None,
    )


def _format(name: str, write: Callable[..., object], block: str | None = None) -> Format:
    """`block` is the table that is written by default. A format without one holds them all."""
    endings = (name, name.replace("jsonl", "ndjson")) if "jsonl" in name else (name,)
    return Format(name=name, endings=endings, writer=_writer(name, write, block))


_TEXT: dict[str, tuple[Callable[..., object], str | None]] = {
    "csv": (partial(_lazy("delimited"), separator=","), "bending"),
    "tsv": (partial(_lazy("delimited"), separator="\t"), "bending"),
    "json": (_lazy("json_array"), None),
    "jsonl": (_lazy("json_lines"), None),
}
CSV, TSV, JSON, JSON_LINES = (_format(name, *how) for name, how in _TEXT.items())
GZIPPED = tuple(_format(f"{name}.gz", *how) for name, how in _TEXT.items())
PARQUET = _format("parquet", Lazy(f"{__name__}.parquet", "write"), "bending")
