"""Attributes that h5py does not read as a plain call would."""

from contextlib import closing

import h5py
import numpy as np
import pytest

from rocodec._files.sources import Source
from rocodec._formats import netcdf


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (np.float64(1), np.arange(8, dtype="i1")),
        (np.float64(1), np.array([5, 0], "f4")),
        (np.bytes_("four"), np.array([b"a", b"b", b"c", b"d"])),
        (np.bytes_("sixteen letters."), "a text of variable length"),
        (np.float64(1), np.zeros(0)),
    ],
)
def test_an_attribute_is_not_taken_for_the_like_of_an_earlier_one(tmp_path, first, second):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.attrs["name"], file.create_group("group").attrs["name"] = first, second
    with closing(netcdf.open_dataset(Source.of(path), path.read_bytes())) as dataset:
        assert dataset.attribute("name") == first
        expected = second.encode() if isinstance(second, str) else second.tolist()
        assert dataset.attribute("name", "group").tolist() == expected


def test_an_attribute_without_a_value_is_no_damage(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.attrs["name"] = h5py.Empty("S1")
    with closing(netcdf.open_dataset(Source.of(path), path.read_bytes())) as dataset:
        assert dataset.text_attribute("name") == ""
