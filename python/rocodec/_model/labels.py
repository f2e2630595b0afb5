"""Columns that travel with the rows of a batch, and are no part of the model."""

from typing import Generic, TypeVar

from .batch import Batch

_T = TypeVar("_T")


class Label(Generic[_T]):
    """A list with an item for each row, which follows the rows as they are chosen and joined.

    Batches that reach a user have none.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def is_on(self, batch: Batch) -> bool:
        return self._name in batch._labels

    def of(self, batch: Batch) -> list[_T]:
        """The item of each row. It is None for rows that were given none."""
        return batch._labels.get(self._name) or [None] * len(batch)

    def put(self, batch: Batch, items: list[_T]) -> Batch:
        """A batch of the same arrays, with this label too."""
        return batch._labelled({**batch._labels, self._name: items})


#: The heading of the bulletin that a message came in.
HEADING = Label[str | None]("heading")
#: The type of the file, such as "atmPrf", for a row that was read without its levels.
FILE_TYPE = Label[str | None]("file type")
