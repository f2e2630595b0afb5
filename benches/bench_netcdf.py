"""The native reader of netCDF-4, beside h5py."""

import pytest

from synthetic.containers import comparable, natively, table_of, with_h5py


@pytest.mark.parametrize("pattern", ["aws/*l2a*", "aws/*l2b*"])
def test_fetch(race, data, pattern):
    table = table_of(path := next(data.glob(pattern)))
    assert comparable(natively(path, table)) == comparable(with_h5py(path, table))
    race(
        lambda: natively(path, table), lambda: with_h5py(path, table), "h5py", rounds=15, target=10
    )
