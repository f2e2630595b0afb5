"""A format from outside takes one module, and one line in the registry."""

import csv

import pytest

import rocodec
from rocodec._formats import registry
from synthetic import tiny_format
from synthetic.packed import zipped


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, tiny_format.FORMAT])


OCCS = [
    rocodec.Occultation(time="2024-03-20T01:02", satellite_id=3, gnss_class=401, gnss_prn=prn)
    for prn in (4, 5)
]


def test_it_is_written_by_its_ending_and_read_from_an_archive(tmp_path):
    rocodec.write(OCCS, tmp_path / "a.tiny")
    assert (tmp_path / "a.tiny").read_text().splitlines()[1] == "2024-03-20T01:02:00.000 3 4"
    (tmp_path / "a.zip").write_bytes(zipped((tmp_path / "a.tiny").read_bytes()))
    assert list(rocodec.read_all(tmp_path / "a.zip")) == OCCS


def test_it_is_catalogued_and_found_again(tmp_path):
    rocodec.write(OCCS, f"{tmp_path}/in/", format="tiny")
    rocodec.bulk.index(tmp_path / "in", tmp_path / "list.csv")
    with open(tmp_path / "list.csv") as file:
        assert all(row["unknown_tiny"].endswith(".tiny") for row in csv.DictReader(file))
    assert rocodec.bulk.encode(tmp_path / "list.csv", tmp_path / "out.bufr").written == 2
