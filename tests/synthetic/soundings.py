"""Small synthetic occultations for tests of runs."""

import warnings

import numpy as np

import rocodec
from rocodec.testing import example

WHOLE = rocodec.thin(example(), 3).replace(envelope=None, provenance=None)
DRY = WHOLE.replace(meteo=None, surface=None)
MOIST = WHOLE.replace(bending=None, refractivity=None)


def later(occ, seconds, **changes):
    return occ.replace(time=occ.time + np.timedelta64(seconds, "s"), **changes)


def saved(path, *occs):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(rocodec.encode_many(occs))
    return path


def numbered(count, first=0):
    """Different soundings, an hour apart, which their software ids tell apart."""
    return [later(WHOLE, 3600 * n, software_id=n) for n in range(first, first + count)]


def visible(folder):
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def run_over(occs, folder, **options):
    """Encodes occultations in a run that skips faults, and gives its summary and its output."""
    source, output = saved(folder / "in.bufr", *occs), folder / "out.bufr"
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        summary = rocodec.bulk.encode(source, output, errors="skip", **options)
    return summary, output.read_bytes() if output.exists() else b""
