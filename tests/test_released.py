"""What releases wrote still opens whole, and their tables keep their columns.

tests/released/README.md says how each file was made.
"""

import csv
import gzip
import pickle
import pickletools
import shutil

import netCDF4
import numpy as np
import pyarrow.parquet
import pytest

import rocodec
import test_released_interface
import test_released_journals
from releases import RELEASED, for_each
from rocodec import bulk, gts, roex
from rocodec.testing import assert_equivalent

#: What ff3b438 gave its soundings, where a format can hold it.
PROVENANCE = rocodec.Provenance(
    licence="CC BY 4.0", processing_version="1.2", methods={"bangle": "wave optics"}
)


@pytest.fixture(scope="module")
def source():
    return list(rocodec.read_all(RELEASED / "912df74/source.bufr"))


def test_every_released_file_has_a_test():
    modules = [globals(), vars(test_released_interface), vars(test_released_journals)]
    tests = [test for names in modules for name, test in names.items() if name.startswith("test_")]
    marks = [mark for test in tests for mark in getattr(test, "pytestmark", [])]
    tested = {path for mark in marks if mark.args[:1] == ("path",) for path in mark.args[1]}
    tested |= {test_released_journals.FIXTURE, RELEASED / "README.md"}
    files = [path for path in RELEASED.rglob("*") if path.is_file()]
    assert [path for path in files if not tested & {path, path.parent}] == []


@for_each("*/source.bufr")
def test_the_source_is_encoded_to_the_same_bytes(path, source):
    occs = list(rocodec.read_all(path))
    assert [(occ.satellite_id, occ.satellite_sub_id) for occ in occs] == [(5, None), (269, 117)]
    assert occs == source
    assert rocodec.encode_many(occs) == path.read_bytes()


@for_each("*/bulletins.gts", "*/ropp.nc", "*/cf.nc")
def test_files_of_several_occultations_open_whole(path, source):
    for found, expected in zip(rocodec.read_all(path), source, strict=True):
        assert_equivalent(found, expected)


@for_each("*/ncep.bufr")
def test_ncep_s_layout_opens_whole_but_for_the_sub_identifier(path, source):
    for found, expected in zip(rocodec.read_all(path), source, strict=True):
        assert_equivalent(found, expected.replace(satellite_sub_id=None))
        assert found.envelope.local_sub_category == 10


@for_each("*/eps-sg.nc")
def test_the_granule_opens_whole(path, source):
    """A granule holds bending angles alone, and gives the time of the reference point."""
    first = source[0]
    expected = first.replace(
        time=first.time + np.timedelta64(round(first.time_increment * 1000), "ms"),
        time_significance=25,
        time_increment=0,
        refractivity=None,
        meteo=None,
        surface=None,
    )
    assert_equivalent(rocodec.read(path), expected)


@for_each("*/aws-1.1", "*/aws-2.0")
def test_aws_files_open_whole(path, source):
    occs = list(rocodec.read_all(path))
    assert len(occs) == len(list(path.iterdir())) == 4
    for expected in source:
        found = rocodec.merge(*(o for o in occs if o.satellite_id == expected.satellite_id))
        assert (found.satellite_sub_id, found.gnss_name) == (
            expected.satellite_sub_id,
            expected.gnss_name,
        )
        assert found.time == expected.time
        np.testing.assert_allclose(found.bending.angle, expected.bending.angle, rtol=1e-12)
        np.testing.assert_allclose(found.refractivity.value, expected.refractivity.value, rtol=1e-6)
        np.testing.assert_allclose(found.meteo.temperature, expected.meteo.temperature, rtol=1e-6)


@for_each("ff3b438/cf.nc", "ff3b438/ropp.nc", "ff3b438/eps-sg.nc", "ff3b438/aws-*")
def test_the_provenance_is_read(path):
    found = [occ.provenance for occ in rocodec.read_all(path)]
    assert found
    assert found == [PROVENANCE] * len(found)


@for_each("*/sequence")
def test_the_sequence_file_goes_on_from_its_number(path, tmp_path):
    shutil.copyfile(path, tmp_path / "sequence")
    assert next(gts.Sequence(tmp_path / "sequence")) == 3


@for_each("*/catalogue.*")
def test_a_catalogue_finds_the_files_of_a_selection(path, tmp_path):
    summary = bulk.encode(path, tmp_path / "out.bufr", select=bulk.Selection(satellites=[5]))
    assert (summary.inputs, summary.written) == (3, 3)
    assert {occ.gnss_name for occ in rocodec.read_all(tmp_path / "out.bufr")} == {"G20"}


@for_each("*/catalogue.*")
def test_a_catalogue_finds_all_its_files(path, tmp_path):
    summary = bulk.encode(path, tmp_path / "out.bufr")
    assert (summary.inputs, summary.written, summary.unselected) == (5, 6, 0)


@for_each("*/ioda.nc")
def test_ioda_keeps_its_variables(path, source, tmp_path):
    with pytest.warns(rocodec.DataWarning, match="ioda cannot hold"):
        rocodec.write(source, tmp_path / "ioda.nc", format="ioda")
    with netCDF4.Dataset(path) as old, netCDF4.Dataset(tmp_path / "ioda.nc") as new:
        assert list(new.groups)[: len(old.groups)] == list(old.groups)
        for name, group in old.groups.items():
            assert variables(new[name])[: len(group.variables)] == variables(group)


def variables(group):
    return [(found.name, found.dtype, found.dimensions) for found in group.variables.values()]


@for_each("*/bending.parquet")
def test_parquet_keeps_its_columns(path, source, tmp_path):
    with pytest.warns(rocodec.DataWarning, match="cannot hold"):
        rocodec.write(source, tmp_path / path.name, block="bending")
    old, new = (pyarrow.parquet.read_table(file) for file in (path, tmp_path / path.name))
    assert list(new.schema)[: old.num_columns] == list(old.schema)
    assert new.select(old.column_names).to_pandas().equals(old.to_pandas())


@for_each("*/bending.csv.gz")
def test_csv_keeps_its_columns(path, source, tmp_path):
    """CSV has no types, so the text of each value stands for its type."""
    with pytest.warns(rocodec.DataWarning, match="cannot hold"):
        rocodec.write(source, tmp_path / path.name, block="bending")
    with gzip.open(path, "rt") as old_file, gzip.open(tmp_path / path.name, "rt") as new_file:
        old, new = list(csv.reader(old_file)), list(csv.reader(new_file))
    assert [row[: len(old[0])] for row in new] == old


@for_each("*/written.ROX")
def test_the_roex_file_opens_whole(path):
    assert [len(section.time) for section in roex.read(path).sections.values()] == [3]


def load(path):
    return pickle.loads(path.read_bytes())


@for_each("*/occultation.pickle")
def test_a_pickled_occultation_loads(path, source):
    assert load(path) == source[0]


@for_each("*/batch.pickle")
def test_a_pickled_batch_loads(path, source):
    assert list(load(path)) == source
    assert load(path) == rocodec.Batch(source)


@for_each("ff3b438/occultation.pickle")
def test_a_pickled_occultation_keeps_its_provenance(path):
    assert load(path).provenance == PROVENANCE


@for_each("ff3b438/batch.pickle")
def test_a_pickled_batch_keeps_its_provenance(path):
    assert [occ.provenance for occ in load(path)] == [PROVENANCE] * 2


@for_each("*/selection.pickle")
def test_a_pickled_selection_loads(path, source):
    assert load(path) == bulk.Selection(start="2024-03-20", nominal=True)
    assert load(path).keeps(source[0])


@for_each("*/summary.pickle")
def test_a_pickled_summary_loads(path):
    summary = load(path)
    warning = "NCEP's layout cannot hold: the satellite's sub-identifier, which is left out"
    assert summary == bulk.Summary(inputs=1, found=2, written=2, warnings=[warning])
    assert summary.ok
    assert str(summary) == "1 inputs, 0 failed, 2 found, 2 written"


@for_each("*/roex.pickle")
def test_a_pickled_roex_file_loads(path):
    assert load(path) == roex.read(path.with_name("written.ROX"))


def test_a_new_pickle_names_only_public_modules(source):
    values = [
        source[0],
        rocodec.Batch(source),
        bulk.Selection(nominal=True),
        bulk.Summary(found=2),
        rocodec.QualityFlags(0x2001),
        rocodec.Finding("remark", "text"),
        roex.read(RELEASED / "912df74/written.ROX"),
    ]
    for value in values:
        pickled = pickle.dumps(value)
        texts = [text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)]
        assert {text for text in texts if text.startswith("rocodec")} in (
            {"rocodec"},
            {"rocodec.bulk"},
            {"rocodec.roex"},
        )
        assert pickle.loads(pickled) == value


def test_a_pickled_warning_keeps_its_field():
    back = pickle.loads(pickle.dumps(rocodec.CodeWarning("no code", "centre")))
    assert (type(back), str(back), back.field) == (rocodec.CodeWarning, "no code", "centre")


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
def test_the_first_release_s_files_are_not_taken_for_the_rom_saf_s_own(format):
    occs = list(rocodec.read_all(RELEASED / "912df74" / format))
    assert {(occ.centre, occ.time_significance) for occ in occs} == {(94, 17)}
    rocodec.encode_many(occs)  # Their refractivity is observed, so there is no warning.
