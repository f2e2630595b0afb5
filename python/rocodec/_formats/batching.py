"""Makes batches of the soundings that a reader has gathered."""

from collections.abc import Iterable, Iterator

from rocodec._errors import Error
from rocodec._model import fitting
from rocodec._model.batch import BATCHES, Batch
from rocodec._model.blocks import BLOCKS
from rocodec._notes import Notes

from .blocks import level_count
from .gate import Fields
from .netcdf import Dataset

#: A batch ends once it has so many levels or so many rows, so that memory stays flat.
_LEVELS, _ROWS = 50_000, 500


def to_batch(dataset: Dataset, soundings: list[Fields]) -> Batch:
    """A batch of soundings that have passed the gate. One alone lends it its arrays, uncopied.

    A code that a batch cannot hold becomes missing, with a warning about its row.
    """
    try:
        return BATCHES.of_fields(soundings)
    except Error:
        return BATCHES.of_fields(
            [
                _without_unheld_codes(fields, row, dataset.notes)
                for row, fields in enumerate(soundings)
            ]
        )


def to_batches(dataset: Dataset, soundings: Iterable[Fields]) -> Iterator[Batch]:
    """Batches of a modest size. If a sounding fails, those before it come before the error."""
    waiting: list[Fields] = []
    levels = 0
    try:
        for fields in soundings:
            waiting.append(fields)
            levels += sum(level_count(fields[name]) for name in BLOCKS if fields.get(name))
            if levels >= _LEVELS or len(waiting) >= _ROWS:
                full, waiting, levels = waiting, [], 0
                yield to_batch(dataset, full)
            dataset.notes.row = len(waiting)
    except Exception:
        if waiting:
            yield to_batch(dataset, waiting)
        raise
    if waiting:
        yield to_batch(dataset, waiting)


def _without_unheld_codes(fields: Fields, row: int, notes: Notes) -> Fields:
    unheld = fitting.unheld_codes(fields)
    if not unheld:
        return fields
    fitted = fields | dict.fromkeys(unheld)
    # The warning describes the sounding as the file has it.
    stated = BATCHES.of_fields([fitted])[0].replace(**unheld)
    for name in unheld:
        notes.warn(fitting.unheld_code_warning(stated, name), row)
    return fitted
