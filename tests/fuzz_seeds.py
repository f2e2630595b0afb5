"""Writes the synthetic seeds of each fuzz target into the folder that is given."""

import sys
import tempfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np

import rocodec
from rocodec.testing import example
from synthetic import bufr, roex


def messages():
    old = rocodec.Envelope(edition=3, section2=b"local")
    return [
        bufr.MESSAGE,
        bufr.MESSAGE * 3,
        rocodec.encode(rocodec.Occultation()),
        rocodec.encode(rocodec.thin(example(), 20)),
        rocodec.encode(bufr.with_signals(rocodec.thin(example(), 20), np.arange(20) % 4)),
        rocodec.encode(bufr.SMALL.replace(satellite_sub_id=1, envelope=old)),
        bufr.message([2006, 310026], "000101" + bufr.body(bufr.SMALL)),
        bufr.message([201129, 202129, 310026], "0" + bufr.body(bufr.SMALL)),
        bufr.ncep([bufr.SMALL] * 2),
        bufr.local(),
        *(bufr.two_subsets(compressed, {"height": [70, 90]}) for compressed in (0, 1)),
    ]


def bulletins():
    one, heading = rocodec.gts.bulletin(bufr.SMALL), b"IUTA14 EKMI 110327 CCA"
    return [one, one * 2, b"%08d00" % len(one) + one, b"\0\1\x16" + heading + bufr.MESSAGE]


def epochs():
    """Observations, a comment, and an event that changes the codes."""
    rows = [roex.epoch(s, 1) + roex.row("G15", -1234567.891 * s, s) for s in range(1, 4)]
    codes = roex.record("G    3 L1C C1C S1C", "SYS / # / OBS TYPES")
    later = roex.epoch(9, 2) + roex.row("G15", 1, None, 3) + f"G02{1:14.3f}17{2:14.3f}\n"
    return [*rows, roex.record("a comment", "COMMENT"), roex.epoch(None, 1, 4, ""), codes, later]


def netcdf_files():
    """Small files that between them have each structure that the native reader takes."""

    def through_netcdf_c(path, format, extras=0, **storage):
        with netCDF4.Dataset(path, "w", format=format) as nc:
            nc.setncatts({"comment": "Synthetic"} | {f"a{n}": n for n in range(extras)})
            nc.createDimension("record", None if storage or "3" in format else 2)
            nc.createDimension("level", 3)
            angle = nc.createVariable("angle", "f4", ("record", "level"), fill_value=-9, **storage)
            angle[:2] = [[3, 2, 1], [-9, 0, 1]]
            angle.setncatts({"units": "km", "scale_factor": 2.0, "missing_value": "7, none"})
            nc.createVariable("letters", "S1", "level")[:] = np.frombuffer(b"abc", "S1")
            for number in range(extras):
                nc.createVariable(f"v{number}", "i2")
            if format == "NETCDF4":
                nc.createGroup("group").createVariable("words", str, "level")[0] = "word"
        return path.read_bytes()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "seed.nc")
        yield through_netcdf_c(path, "NETCDF3_CLASSIC")
        yield through_netcdf_c(path, "NETCDF3_64BIT_DATA", extras=2)
        yield through_netcdf_c(path, "NETCDF4", extras=9)
        yield through_netcdf_c(path, "NETCDF4", compression="zlib", fletcher32=True)
        for most in ((4, 3), (None, 3), (None, None)):  # Each has its own kind of index.
            with h5py.File(path, "w", libver=("v110", "v114")) as file:
                file.create_dataset("a", data=np.ones((4, 3)), chunks=(2, 2), maxshape=most)
            yield path.read_bytes()


if __name__ == "__main__":
    ionospheric = roex.ionospheric("G", *epochs()).encode()
    for target, seeds in {
        "bufr": messages(),
        "bulletin": bulletins(),
        "netcdf": netcdf_files(),
        "roex": [roex.ATMOSPHERIC.encode(), ionospheric, ionospheric.replace(b"\n", b"\r\n")],
        "rinex": [ionospheric.partition(b"\n")[2]],  # The target has its own first line.
    }.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for index, seed in enumerate(seeds):
            (folder / f"synthetic-{index}").write_bytes(seed)
