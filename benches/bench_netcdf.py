"""The native path for netCDF-4, beside the plain one through h5py."""

import pytest

from synthetic.containers import comparable, natively, plainly, table_of


@pytest.mark.parametrize("pattern", ["aws/*l2a*", "aws/*l2b*"])
def test_fetch(race, data, pattern):
    table = table_of(path := next(data.glob(pattern)))
    assert comparable(natively(path, table)) == comparable(plainly(path, table))
    race(lambda: natively(path, table), lambda: plainly(path, table), "h5py", rounds=15, target=10)
