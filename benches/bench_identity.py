"""The commands that look for the same sounding, on many small ones of a single constellation.

With MILLION=1 in the environment it also takes a million, which needs most of an hour.
"""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import rocodec
from synthetic.soundings import WHOLE

SPIRE, SATELLITES, TRANSMITTERS = 269, 100, 32
COUNTS = (100_000, 1_000_000) if os.environ.get("MILLION") else (100_000,)
SECONDS = {"day": 86_400, "hour": 3600}
JOBS = {
    "plain": "encode in -o /dev/null",
    "unique": "encode in -o /dev/null --unique",
    "merge": "encode in -o /dev/null --merge",
    "diff": "diff in in",
    "compare": "compare in in",
    "journal": "encode in -o out/ --unique --resume",
}
# The command reports its own peak, since wait4 would count this process's memory too.
MEASURED = """
import atexit, runpy, sys, time

@atexit.register
def report():
    peak = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
    print(time.process_time(), peak, file=sys.stderr)

runpy.run_module("rocodec", run_name="__main__")
"""


def write_soundings(path, count, seconds, has_sub_ids):
    """Writes synthetic soundings in order of time, at random over a span and over the globe."""
    rng, batch = np.random.default_rng(1), rocodec.Batch([WHOLE] * 10_000)
    milliseconds = np.sort(rng.integers(1000 * seconds, size=count))
    with open(path, "wb") as file:
        for some in milliseconds.reshape(-1, size := len(batch)):
            batch.satellite_id[:] = SPIRE
            batch.satellite_sub_id[:] = (
                1 + rng.integers(SATELLITES, size=size) if has_sub_ids else -1
            )
            batch.gnss_prn[:] = 1 + rng.integers(TRANSMITTERS, size=size)
            batch.time[:] = WHOLE.time + some.astype("timedelta64[ms]")
            batch.latitude[:] = np.degrees(np.arcsin(rng.uniform(-1, 1, size)))
            batch.longitude[:] = rng.uniform(-180, 180, size)
            file.write(rocodec.encode_many(batch))


def measure(job, folder):
    """Gives the seconds of CPU time and the peak megabytes of a command."""
    command = [sys.executable, "-c", MEASURED, *job.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    seconds, peak = done.stderr.splitlines()[-1].split()
    return float(seconds), int(peak) / 1000


@pytest.mark.parametrize("receiver", ["code_alone", "sub_ids"])
@pytest.mark.parametrize(("job", "span"), [("unique", "day"), *((job, "hour") for job in JOBS)])
def test_one_constellation(note, tmp_path, job, receiver, span):
    for count in COUNTS:
        write_soundings(tmp_path / "in", count, SECONDS[span], receiver == "sub_ids")
        seconds, peak = measure(JOBS[job], tmp_path)
        note(f"{count:,} soundings in {seconds:.1f} s of CPU time and {peak:.0f} MB")
        os.unlink(tmp_path / "in")
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
