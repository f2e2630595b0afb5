"""Ten times the usual input should cost about ten times as much.

The peer is the usual input, so a ratio of 1 for each item is linear, and 0.1 is quadratic.
"""

import gzip
import io
import os
import tarfile
import zipfile

import numpy as np
import pytest
import xarray

import rocodec
from rocodec._files.folder import Folder
from rocodec._files.location import Location
from rocodec.testing import example
from synthetic import bufr, granule, roex, ropp

OCC = example()
MESSAGE = rocodec.encode(OCC)
SMALL = rocodec.thin(OCC, 10)


@pytest.fixture
def scales(race, tmp_path):
    """Races an input of the usual size against one of ten times that.

    `make` writes an input of a size to a path, and `use` reads it.
    An archive's `ending` gives both sizes one route: without it, a small file is taken whole.
    """

    def scales(usual, make, use, ending=""):
        small, large = tmp_path / f"small{ending}", tmp_path / f"large{ending}"
        make(small, usual)
        make(large, 10 * usual)
        race(
            lambda: use(large),
            lambda: use(small),
            f"a tenth: {usual:,}",
            items=10 * usual,
            peer_items=usual,
            rounds=5,
            target=0.67,
        )

    return scales


def read(path):
    assert sum(1 for _ in rocodec.read_all(path))


def encode(path):
    assert rocodec.bulk.encode(path, os.devnull).ok


def test_messages(scales):
    scales(2000, lambda path, count: path.write_bytes(MESSAGE * count), rocodec.decode_many)


def test_subsets(scales):
    def make(path, count):
        path.write_bytes(bufr.message([310026], bufr.body(SMALL) * count, count))

    scales(1000, make, rocodec.decode_many)


def test_signals(scales):
    def make(path, count):
        bending = rocodec.Bending(angle=np.zeros((5000, count)))
        path.write_bytes(rocodec.encode(rocodec.Occultation(bending=bending)))

    scales(3, make, rocodec.decode_many)


@pytest.mark.parametrize(("what", "usual"), [("epochs", 10_000), ("codes", 15), ("records", 1000)])
def test_roex(scales, what, usual):
    def make(path, count):
        size = {"epochs": 1000, "codes": 6, "records": 0, what: count}
        records = [
            *roex.code_list(roex.CODES[: size["codes"]]),
            *[("", "COMMENT")] * size["records"],
        ]
        epoch = roex.epoch(1, 1) + roex.row("G01", *[1234.5] * size["codes"])
        path.write_text(roex.header("I", "G", *records) + epoch * size["epochs"])

    scales(usual, make, rocodec.roex.read)


def test_tar_members(scales):
    def make(path, count):
        message = rocodec.encode(SMALL)
        with tarfile.open(path, "w:gz") as archive:
            for index in range(count):
                (member := tarfile.TarInfo(f"day/{index}")).size = len(message)
                archive.addfile(member, io.BytesIO(message))

    scales(1000, make, encode, ".tgz")


def test_zip_members(scales):
    def make(path, count):
        message = rocodec.encode(SMALL)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for index in range(count):
                archive.writestr(f"day/{index}", message)

    scales(1000, make, encode, ".zip")


def test_gzipped_bufr_megabytes(scales):
    block = gzip.compress(MESSAGE * (10**6 // len(MESSAGE)))
    scales(10, lambda path, count: path.write_bytes(block * count), encode)


def test_gzipped_netcdf_samples(scales):
    def make(path, count):
        granule.write(path, samples=count)
        path.write_bytes(gzip.compress(path.read_bytes(), 1))

    scales(20_000, make, read)


def test_hdf5_levels(scales):
    scales(5000, lambda path, count: granule.write(path, levels=count), read)


def test_classic_levels(scales):
    scales(5000, lambda path, count: ropp.write(path, ropp.profile(count)), read)


@pytest.mark.parametrize("format", ["ropp", "cf"])
def test_occultations_in_a_file(scales, format):
    scales(100, lambda path, count: rocodec.write([SMALL] * count, path, format=format), read)


def test_groups_in_a_tree(scales):
    def make(path, count):
        more = {f"more/{index}/value": (np.float64(1), "m", ()) for index in range(count)}
        granule.write(path, items=granule.subset(granule.contents()) | more)

    scales(30, make, lambda path: xarray.open_datatree(path, engine="rocodec"))


def test_rows_of_a_catalogue(scales):
    def make(path, count):
        hours = np.arange(count) * np.timedelta64(1, "h")
        path.write_bytes(rocodec.encode_many(SMALL.replace(time=OCC.time + h) for h in hours))
        rocodec.bulk.index(path, f"{path}.csv")

    scales(300, make, lambda path: encode(f"{path}.csv"))


def test_outputs_of_one_name(scales):
    def use(path):
        folder = Folder(Location(f"{path}.out"))
        for _ in range(int(path.read_text())):
            folder.add([("name.bufr", b"")])

    scales(300, lambda path, count: path.write_text(str(count)), use)
