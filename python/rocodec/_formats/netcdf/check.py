"""Holds a file against its product's table."""

from rocodec._notes import Finding

from .dataset import Dataset
from .table import Table


def check_table(dataset: Dataset, table: Table, records: slice | None = None) -> list[Finding]:
    """An error for each row that is demanded and absent, or of the wrong kind, shape or units."""
    return [Finding("error", fault) for fault in dataset.faults(table, records)]
