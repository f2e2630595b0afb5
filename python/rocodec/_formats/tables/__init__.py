"""CSV, TSV, Parquet, JSON and JSON Lines. They are written, and never read."""

from rocodec._formats.format import Format
from rocodec._formats.sink import Sink


def _delimited() -> type[Sink]:
    from .sink import DelimitedSink

    return DelimitedSink


def _json_array() -> type[Sink]:
    from .sink import JsonArraySink

    return JsonArraySink


def _json_lines() -> type[Sink]:
    from .sink import JsonLinesSink

    return JsonLinesSink


def _parquet() -> type[Sink]:
    from .parquet import ParquetSink

    return ParquetSink


CSV = Format(name="csv", endings=("csv",), sink=_delimited)
TSV = Format(name="tsv", endings=("tsv",), sink=_delimited)
JSON = Format(name="json", endings=("json",), sink=_json_array)
JSON_LINES = Format(name="jsonl", endings=("jsonl", "ndjson"), sink=_json_lines)
GZIPPED = tuple(
    text._replace(name=f"{text.name}.gz", endings=tuple(f"{end}.gz" for end in text.endings))
    for text in (CSV, TSV, JSON, JSON_LINES)
)
PARQUET = Format(name="parquet", endings=("parquet",), sink=_parquet)
