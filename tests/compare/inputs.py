"""Writes the inputs that no real file offers into the folder named. The release runs this."""

import bz2
import gzip
import lzma
import sys
import tempfile
import warnings
from pathlib import Path

import rocodec
from rocodec.testing import example
from synthetic import bufr, gappy, granule, level3, packed, ropp, soundings


def write_products(folder):
    (folder / "granules").mkdir()
    for seed in range(3):
        granule.write(folder / f"granules/{seed}.nc", seed=seed)
    granule.write(folder / "no_angle.nc", {"data/level_1b/thinned/bangle": None})
    granule.write(folder / "unknown_satellite.nc", {"@spacecraft": "SGB1"})
    ropp.write(folder / "ropp.nc", ropp.profile(), ropp.profile(gns_id="E011"))
    level3.zgrid(folder / "zgrid.nc")
    level3.trace(folder / "trace.nc")
    rocodec.write(map(gappy.sounding, range(12)), folder / "gappy.nc", format="cf")
    rocodec.write(example().replace(undulation=900), folder / "out_of_range.nc")


def write_bytes(folder):
    one, many = rocodec.encode(example()), rocodec.encode_many(soundings.numbered(30))
    netcdf = (folder / "granules/0.nc").read_bytes()
    members = {"a/one.bufr": one, "a/granule.nc": netcdf, "many.bufr": many, "README": b"Text."}
    tar = gzip.compress(packed.tar_of(members))
    correction = example().replace(confidence=50, envelope=rocodec.Envelope(update_sequence=1))
    files = {
        "one.bufr": one,
        "many.bufr": many,
        "long.bufr": rocodec.encode_many(soundings.numbered(1500)),
        "parts/a_dry.bufr": rocodec.encode(example().replace(meteo=None, surface=None)),
        "parts/b_moist.bufr": rocodec.encode(example().replace(bending=None, refractivity=None)),
        "parts/c_copies.bufr": one * 2,
        "parts/d_correction.bufr": rocodec.encode(correction),
        "parts/e_no_time.bufr": rocodec.encode(example().replace(time=None, gnss_prn=3)),
        "packed/forms.bufr": bufr.local() + bufr.ncep(soundings.numbered(2)),
        "packed/all.zip": packed.zip_of(members),
        "packed/all.tar.gz": tar,
        "packed/nested.tar": packed.tar_of({"inner.zip": packed.zip_of({"one.bufr": one})}),
        "packed/many.bufr.bz2": bz2.compress(many),
        "packed/granule.nc.xz": lzma.compress(netcdf),
        "damaged/empty": b"",
        "damaged/text": b"Not a product.\n",
        "damaged/cut.bufr": one + one[:5000],
        "damaged/no_end.bufr": one[:-4] + b"0000" + many,
        "damaged/cut.nc": netcdf[:9000],
        "damaged/cut_classic.nc": (folder / "ropp.nc").read_bytes()[:-200],
        "damaged/checksum.tar.gz": tar[:-8] + bytes(8),
        "damaged/cut.zip": packed.zip_of(members)[:-30],
        "names.txt": b'# A list\n"made/one.bufr"\ndata/cdaac/wet*\nmade/granules\nabsent.nc\n',
        "levels.dat": b"Title=Three\nMethod=ASGLOG\nNlevels=3\nHlevels=\n3000\n4000\n5000\n",
        "codes.csv": b"kind,code,name,eumetsat,icao\nsatellite,25,E,SGB1,\ncentre,240,Lab,,ABCD\n",
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    target = Path(sys.argv[1])
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = Path(tempfile.mkdtemp(dir=target.parent))
    write_products(unfinished)
    write_bytes(unfinished)
    unfinished.rename(target)
