"""Files and calls that users have brought, in every way of decoding."""

import gzip
import io
import tempfile

import numpy as np
import pytest

import rocodec
from synthetic.bufr import MESSAGE, SMALL


def through_a_run(path):
    with tempfile.TemporaryDirectory() as folder:
        rocodec.bulk.encode(path, f"{folder}/out")
        return rocodec.decode_many(f"{folder}/out")[0]


WAYS = {
    "read": rocodec.read,
    "read_all": lambda path: next(iter(rocodec.read_all(path))),
    "decode_many": lambda path: rocodec.decode_many(path)[0],
    "a run": through_a_run,
}


@pytest.mark.parametrize("way", [*WAYS, "decode"])
def test_a_time_without_its_second_keeps_its_date(data, way):
    read = WAYS.get(way, lambda path: rocodec.decode(path.read_bytes()))
    with pytest.warns(rocodec.DataWarning, match="no second, which is taken as 0") as caught:
        occ = read(data / "reported/no_second.bufr")
    year, month, day, hour, minute, _ = occ.envelope.time
    assert occ.time == np.datetime64(f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("way", WAYS)
def test_ucar_s_file_name_gives_the_sub_identifier(data, way):
    occs = [WAYS[way](path) for path in sorted(data.glob("reported/bfrPrf_S1*"))]
    assert [(occ.satellite_id, occ.satellite_sub_id) for occ in occs] == [(269, 117), (269, 120)]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("name", "code", "sub_id", "expected"),
    [
        ("bfrPrf_GN04.2024_bufr", 267, None, 4),
        ("bfrPrf_S117.2024_bufr", 269, 5, 5),
        ("bfrPrf_S117.2024_bufr", 267, None, None),
        ("bfrPrf_C2E1.2024_bufr", 750, None, None),
        ("bfrPrf_S117.2024/day.bufr", 269, None, None),
    ],
)
def test_a_name_only_fills_a_gap_in_its_own_constellation(
    tmp_path, way, name, code, sub_id, expected
):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_bytes(rocodec.encode(SMALL.replace(satellite_id=code, satellite_sub_id=sub_id)))
    assert WAYS[way](path).satellite_sub_id == expected


def test_decode_many_takes_files_and_buffers(tmp_path):
    (tmp_path / "in.gz").write_bytes(gzip.compress(MESSAGE * 2))
    with open(tmp_path / "in.gz", "rb") as packed, gzip.open(tmp_path / "in.gz") as unpacked:
        for given in (packed, unpacked, io.BytesIO(MESSAGE * 2), np.frombuffer(MESSAGE * 2, "u1")):
            assert rocodec.encode_many(rocodec.decode_many(given)) == MESSAGE * 2


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: rocodec.decode("f.bufr"), r"rocodec\.read\(path\)"),
        (lambda: rocodec.decode(io.BytesIO(MESSAGE)), "decode_many"),
        (lambda: rocodec.decode_many(["a.bufr", "b.bufr"]), r"read_all\(paths\)"),
        (lambda: rocodec.decode_many(map(str, "ab")), r"read_all\(paths\)"),
        (lambda: rocodec.decode_many(io.StringIO("BUFR")), "binary file"),
        (lambda: rocodec.encode([SMALL]), "encode_many takes several"),
        (lambda: rocodec.encode_many(SMALL), "use encode for one"),
    ],
)
def test_a_wrong_call_says_what_to_do(call, advice):
    with pytest.raises(TypeError, match=advice):
        call()
