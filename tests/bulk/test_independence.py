"""Runs in threads do not hear each other, and workers read each file once."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import fsspec
from fsspec.implementations.local import LocalFileSystem

import rocodec
from rocodec import bulk
from synthetic.soundings import WHOLE


class Observed(LocalFileSystem):
    """Local files, whose opening calls a function first. It has no socket."""

    protocol = "observed"
    on_open = None

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("observed://"))

    def _open(self, path, *arguments, **options):
        Observed.on_open(path)
        return super()._open(path, *arguments, **options)


fsspec.register_implementation("observed", Observed)


def test_two_runs_in_threads_keep_their_own_warnings(tmp_path, monkeypatch):
    """The second starts after the first and ends after it, so that neither encloses the other."""
    first_reads, second_reads, first_ended = (threading.Event() for _ in range(3))

    def in_turn(path):
        has_begun, waits_for = first_reads, second_reads
        if path.endswith("second.nc"):
            has_begun, waits_for = second_reads, first_ended
        has_begun.set()
        assert waits_for.wait(30)

    def convert(name):
        return bulk.encode(f"observed://{tmp_path}/{name}.nc", tmp_path / f"{name}.bufr")

    monkeypatch.setattr(Observed, "on_open", in_turn)
    for name in ("first", "second"):
        dataset = rocodec.Batch([WHOLE]).to_xarray().assign({f"only_in_{name}": 1})
        dataset.to_netcdf(tmp_path / f"{name}.nc")
    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(2) as threads:
        warnings.simplefilter("always", UserWarning)
        filters = list(warnings.filters)
        first = threads.submit(convert, "first")
        assert first_reads.wait(30)
        second = threads.submit(convert, "second")
        summaries = [first.result(), first_ended.set() or second.result()]
        warnings.warn("a later warning of the program's own", stacklevel=1)
        assert warnings.filters == filters
    texts = [text for summary in summaries for text in summary.warnings]
    assert [len(summary.warnings) for summary in summaries] == [1, 1]
    assert [text.rpartition(" ")[2] for text in texts] == ["only_in_first", "only_in_second"]
    assert [str(record.message) for record in shown] == [
        *texts,
        "a later warning of the program's own",
    ]
