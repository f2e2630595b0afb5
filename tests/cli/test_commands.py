import json
import subprocess
import sys

import pytest

import judges
import rocodec
from rocodec.testing import example
from synthetic import granule


@pytest.fixture
def inputs(tmp_path):
    return [granule.write(tmp_path / f"{seed}.nc", seed=seed, levels=9) for seed in (0, 1)]


def test_encode_as_a_process(inputs, tmp_path):
    out = tmp_path / "out.bufr"
    subprocess.run([sys.executable, "-m", "rocodec", "encode", *inputs, "-o", out], check=True)
    for path, message in zip(inputs, judges.eccodes_messages(out), strict=True):
        judges.assert_eccodes_reads(message, rocodec.read(path))


def test_options_set_the_codes(run, tmp_path):
    path = granule.write(tmp_path / "in.nc", {"@spacecraft": "SGB1"}, levels=9)
    assert "--satellite" in run("encode", path, "-o", "-").stderr
    options = "--centre 78 --sub-centre 173 --processing-centre 94 --satellite 25 --software-id 61"
    result = run("encode", path, "-o", "-", *options.split())
    assert "warning" not in result.stderr
    message = result.stdout_bytes
    assert judges.eccodes_keys(message, "bufrHeaderCentre", "bufrHeaderSubCentre") == [78, 173]
    assert judges.eccodes_values(message)[:5].tolist() == [25, 234, 94, 2, 61]


def test_a_bad_input_is_named_and_the_rest_is_encoded(run, inputs, tmp_path):
    (tmp_path / "bad").write_text("text")
    out = tmp_path / "out.bufr"
    result = run("encode", inputs[0], tmp_path / "bad", tmp_path / "absent", inputs[1], "-o", out)
    assert result.exit_code == 1
    assert "bad: unknown product" in result.stderr
    assert "absent: No such file" in result.stderr
    assert out.read_bytes() == rocodec.encode_many(rocodec.read_all(inputs))


def test_strict_leaves_an_earlier_output_alone(run, tmp_path):
    path = granule.write(tmp_path / "in.nc", {"data/occultation/undulation": 190}, levels=9)
    out = tmp_path / "out.bufr"
    result = run("encode", path, "-o", out)
    assert (result.exit_code, result.stderr.count("in.nc: undulation has 1 value")) == (0, 1)
    before = out.read_bytes()
    result = run("encode", path, "-o", out, "--strict")
    assert (result.exit_code, result.stderr.count("in.nc: undulation has 1 value")) == (1, 1)
    assert out.read_bytes() == before
    assert sorted(p.name for p in tmp_path.iterdir()) == ["in.nc", "out.bufr"]


def test_wrong_usage(run, inputs, tmp_path):
    assert run("encode", inputs[0]).exit_code == 2
    assert run("encode", inputs[0], "-o", "-", "--satellite", 5000).exit_code == 2
    assert run("encode", inputs[0], "-o", inputs[0]).exit_code == 2
    result = run("encode", inputs[0], "-o", tmp_path / "absent" / "out")
    assert (result.exit_code, "out: No such file" in result.stderr) == (3, True)


def test_info(run):
    data = rocodec.encode_many([example(), rocodec.Occultation()])
    first, second = run("info", "-", input=data).stdout.splitlines()
    assert " ".join(first.split()[:9]) == (
        "2024-03-20T10:30:15.250 Metop-C G20 48.00 8.00 setting nominal levels 247x3/247/82"
    )
    assert second.startswith("NaT")
    lines = run("info", "--json", "-", input=data).stdout.splitlines()
    first, second = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (first["time"], first["quality"]) == ("2024-03-20T10:30:15.250Z", 256)
    assert (first["leo_position"][0], first["envelope"]["centre"]) == (5_946_871.2, 94)
    assert (second["time"], second["latitude"], second["leo_position"]) == (None, None, [None] * 3)
