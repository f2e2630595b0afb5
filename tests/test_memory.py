"""A lack of memory is a MemoryError, and status 3. All the data are synthetic."""

import sys

import pytest

import capped
import rocodec
from rocodec.testing import example
from synthetic import bufr, roex, ropp
from synthetic.resave import save_again
from synthetic.soundings import numbered, saved

only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the cap needs Linux")

# Gives a call ever more room beyond what the process has, and prints how often that was too little.
SWEEP = """
import os, resource, warnings
import h5py, numpy as np, rocodec
from rocodec.testing import example

os.environ["RUST_BACKTRACE"] = "0"  # Without memory, printing one can take for ever.
warnings.simplefilter("ignore")
small = rocodec.thin(example(), 3)
message = rocodec.encode(small)
given = {given}
_, most = resource.getrlimit(resource.RLIMIT_AS)
for refusals in range(100):
    with open("/proc/self/statm") as status:
        size = int(status.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + refusals**3 * 2**18, most))
    try:
        found = {call}
        break
    except MemoryError:
        pass
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
print(refusals, found)
"""


def assert_refused_and_then_right(given, call, expected):
    result = capped.run(SWEEP.format(given=given, call=call), megabytes=2048, seconds=60)
    assert (result.returncode, result.stderr) == (0, "")
    refusals, found = map(int, result.stdout.split())
    assert refusals > 0
    assert found == expected


@only_on_linux
@pytest.mark.parametrize(
    ("given", "call"),
    [
        ("message * 30_000", "len(rocodec.decode_many(given))"),
        ("message * 30_000", "len(rocodec.decode_many(given, errors='skip'))"),
        ("message * 30_000", "len(rocodec.decode_many(given, threads=3))"),
        ("rocodec.decode_many(message * 30_000)", "len(list(given))"),
        ("[small] * 30_000", "rocodec.encode_many(given, threads=3).count(message)"),
        ("[small] * 30_000", "len(rocodec.Batch(given))"),
        ("rocodec.Batch([small])", "len(given[np.zeros(30_000, int)])"),
        ("np.linspace(3e3, 5e4, 30_000)", "len(rocodec.thin(small, given).bending)"),
    ],
)
def test_occultations(given, call):
    assert_refused_and_then_right(given, call, 30_000)


@only_on_linux
def test_compressed_subsets(tmp_path):
    # Every subset has the least value of each field, so the message is the same for any number.
    one = bufr.two_subsets(True, {})
    start = one.index(bufr.descriptors(310026)) - 3
    (path := tmp_path / "in").write_bytes(one[:start] + (30_000).to_bytes(2) + one[start + 2 :])
    assert_refused_and_then_right(repr(str(path)), "len(rocodec.decode_many(given))", 30_000)


@only_on_linux
def test_roex(tmp_path):
    lines = roex.epoch(0, 1) + roex.row("G01", 1.5, 2.5) + roex.record("a", "COMMENT")
    (path := tmp_path / "in.ROX").write_text(roex.ionospheric("G", lines * 100_000))
    call = "len(rocodec.roex.read(given, errors='skip').sections['observations'].time)"
    assert_refused_and_then_right(repr(str(path)), call, 100_000)


@only_on_linux
@pytest.mark.parametrize("is_classic", [True, False])
def test_netcdf(tmp_path, is_classic):
    ropp.write(path := tmp_path / "classic.nc", ropp.profile(1_000_000, blocks="2a"))
    if not is_classic:
        save_again(path, path := tmp_path / "deflated.nc", zlib=True)
    call = "len(rocodec.read(given).refractivity)"
    assert_refused_and_then_right(repr(str(path)), call, 1_000_000)


@only_on_linux
def test_threads_that_cannot_start_leave_their_work_to_the_caller(monkeypatch):
    monkeypatch.setenv("RUST_MIN_STACK", str(4 << 30))
    result = capped.run(
        "import rocodec, rocodec.testing\n"
        "data = rocodec.encode(rocodec.testing.example()) * 100\n"
        "print(rocodec.encode_many(rocodec.decode_many(data, threads=4), threads=4) == data)"
    )
    assert (result.stdout, result.stderr) == ("True\n", "")


def failing_with(fault):
    def fail(*arguments, **options):
        raise fault

    return fail


@pytest.mark.parametrize("command", ["diff", "compare"])
@pytest.mark.parametrize("step", ["bulk._reading.read_unit", "bulk._inspect.keyed"])
def test_comparing_without_memory_is_unfinished(run, tmp_path, monkeypatch, command, step):
    path = saved(tmp_path / "in", *numbered(2))
    monkeypatch.setattr(f"rocodec.{step}", failing_with(MemoryError()))
    result = run(command, path, path)
    assert (result.exit_code, result.stdout) == (3, "")
    assert result.stderr.endswith("Error: there is not enough memory\n")


@pytest.mark.parametrize("fault", [OSError("the disk is full"), RuntimeError("no new thread")])
def test_no_failure_of_diff_passes_for_a_difference(run, tmp_path, monkeypatch, fault):
    path = saved(tmp_path / "in", example())
    monkeypatch.setattr("rocodec.bulk._inspect.keyed", failing_with(fault))
    result = run("diff", path, path)
    assert result.exit_code == 3
    assert str(fault) in result.stderr


def test_an_input_that_needs_too_much_memory_fails_alone(run, tmp_path, monkeypatch):
    huge, other = (saved(tmp_path / name, occ) for name, occ in zip("ab", numbered(2), strict=True))
    read_unit = rocodec.bulk._reading.read_unit

    def read(unit, options):
        if unit.source.name == str(huge):
            raise MemoryError
        return read_unit(unit, options)

    monkeypatch.setattr("rocodec.bulk._reading.read_unit", read)
    result = run("encode", huge, other, "-o", tmp_path / "out.bufr")
    assert result.exit_code == 1
    assert f"{huge}: there is not enough memory\n" in result.stderr
    assert (tmp_path / "out.bufr").read_bytes() == other.read_bytes()
