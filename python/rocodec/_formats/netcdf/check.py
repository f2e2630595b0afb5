"""Holds a file against its product's table."""

from rocodec._errors import Error
from rocodec._notes import Finding

from .dataset import Dataset
from .fetching import fetch_row, locate, missing
from .table import Table


def check_table(dataset: Dataset, table: Table, records: slice | None = None) -> list[Finding]:
    """An error for each row that is demanded and absent, or of the wrong kind, shape or units."""
    findings, lengths = [], dict(table.lengths)
    part = None if records is None else (records.start or 0, records.stop)
    for row in table:
        try:
            if (path := locate(dataset, row)) is not None:
                fetch_row(dataset, table, row, path, lengths, part)
            elif row.required or row.specified:
                raise Error(missing(row.path))
        except Error as error:
            findings.append(Finding("error", str(error)))
    return findings
