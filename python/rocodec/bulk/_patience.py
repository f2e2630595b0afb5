"""How long a run waits for a worker, and what it says when a task is not finished."""

from typing import NamedTuple

from rocodec._errors import Error

from ._chunks import Item, Work
from ._options import Running

#: The time limits in seconds unless the user gives one. A download shows no progress until it ends.
USUAL_LIMIT, _LIMIT_OF_A_DOWNLOAD = 60.0, 1800.0
#: The limit once a watch has been told to stop.
_LIMIT_WHEN_STOPPING = 3.0


class Unfinished(Error):
    """A worker did not finish a task. The text is fit for the error of an input."""


class WorkerDied(Unfinished):
    def __init__(self) -> None:
        super().__init__("the worker that read it died")


class OutOfTime(Unfinished):
    pass


class Patience(NamedTuple):
    running: Running
    #: The seconds for which a worker may give nothing, or 0 for no limit.
    limit: float

    @staticmethod
    def with_task(running: Running, task: list[Item]) -> "Patience":
        if running.time_limit is not None:
            return Patience(running, running.time_limit.total_seconds())
        return Patience(running, _LIMIT_OF_A_DOWNLOAD if urls_in(task) else USUAL_LIMIT)

    def check(self, waited: float) -> None:
        """Raises `OutOfTime` if a worker has given nothing for too many seconds."""
        if 0 < self.limit < waited:
            raise OutOfTime(f"reading it passed the time limit of {self.limit:g} s (--time-limit)")
        if self.running.stop and self.running.stop.is_set() and waited > _LIMIT_WHEN_STOPPING:
            raise OutOfTime("the run was stopped before it had been read")


def urls_in(task: list[Item]) -> list[str]:
    """Gives the URLs that a worker would download."""
    places = (item.unit.source.location for item in task if isinstance(item, Work) and item.unit)
    return [place.name for place in places if place and place.is_url]
