"""The command on many files, and on a very long one."""

import compileall
import os
import subprocess
import sys
import time

import pytest

import release
import rocodec
from rocodec.testing import example
from synthetic import granule

COMMAND = [sys.executable, "-m", "rocodec"]


@pytest.fixture(autouse=True, scope="module")
def _bytecode():
    """Compiles the package. An installed one has bytecode, but a checkout may not."""
    assert compileall.compile_dir(os.path.dirname(rocodec.__file__), quiet=1)


def run(*arguments):
    """The seconds and the peak megabytes of a command."""
    start = time.perf_counter()
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:  # wait4 would count this process's own memory too
        with open(f"/proc/{process.pid}/status") as status:
            peak = max([peak, *(int(line.split()[1]) for line in status if "VmHWM" in line)])
        time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1000


def test_two_jobs(race, tmp_path):
    path = granule.write(tmp_path / "0", items=granule.subset(granule.contents()))
    for index in range(1, 6000):
        os.link(path, tmp_path / str(index))
    command = [*COMMAND, "encode", tmp_path, "-o", os.devnull, "--jobs"]
    race(
        lambda: run(*command, "2"),
        lambda: run(*command, "1"),
        "one job",
        items=6000,
        peer_items=6000,
        rounds=3,
        target=1.8,
    )


@pytest.mark.parametrize("arguments", [["info"], ["encode", "-o", os.devnull]], ids=lambda a: a[0])
def test_a_gigabyte(note, tmp_path, arguments):
    path, block, results = tmp_path / "long.bufr", rocodec.encode(example()) * 7358, []
    for blocks in (1, 9):
        with open(path, "ab") as file:
            file.writelines([block] * blocks)
        results.append(run(*COMMAND, *arguments, path))
    path.unlink()
    (short, _), (long, peak) = results
    note(
        f"1 GB in {long:.1f} s and {peak:.0f} MB (target 200): {long / short:.1f} times 100 MB (11)"
    )


@pytest.mark.parametrize("format", ["ropp", "cf", "ioda"])
def test_memory_for_one_file(note, tmp_path, format):
    path, out, block = tmp_path / "long.bufr", tmp_path / "out.nc", rocodec.encode(example()) * 2000
    for count, blocks in ((20_000, 10), (200_000, 90)):
        with open(path, "ab") as file:
            file.writelines([block] * blocks)
        seconds, peak = run(*COMMAND, "decode", path, "-o", out, "--format", format)
        out.unlink()
        note(f"{count:,} messages in {seconds:.1f} s and {peak:.0f} MB (target 300)")
    path.unlink()


def test_start_beside_the_release(race, tmp_path):
    (tmp_path / "in").write_bytes(rocodec.encode(example()))
    command, old = [*COMMAND, "encode", tmp_path / "in", "-o", "-"], release.environment()
    race(
        lambda: subprocess.run(command, capture_output=True, check=True),
        lambda: subprocess.run(command, capture_output=True, check=True, env=old),
        release.COMMIT,
        rounds=30,
        target=1,
    )


def test_start(race, tmp_path):
    (tmp_path / "in").write_bytes(rocodec.encode(example()))
    race(
        lambda: subprocess.run(
            [*COMMAND, "encode", tmp_path / "in", "-o", "-"], capture_output=True, check=True
        ),
        lambda: subprocess.run([sys.executable, "-c", "import numpy, h5py"], check=True),
        "import numpy, h5py",
        rounds=20,
        target=0.67,
    )
