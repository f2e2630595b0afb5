"""The rules that all products share, and how their soundings become batches."""

import itertools

import netCDF4
import numpy as np
import pytest

import judges
import rocodec
from rocodec import QualityFlags as Q
from rocodec._formats import reading
from rocodec._formats.options import ReadOptions
from rocodec.testing import example
from synthetic import granule, ropp

START = np.datetime64("2009-08-17T21:58:07.250")


@pytest.fixture
def read(tmp_path):
    """Reads a ROPP file with some of its variables changed."""
    return lambda **changes: rocodec.read(ropp.write(tmp_path / "in.nc", ropp.profile(**changes)))


@pytest.mark.parametrize(
    "frequency", [1575.42e6, 1602e6, 1561.098e6, 1227.6e6, 1176.45e6, 1278.75e6, 1.6e9]
)
def test_a_band_is_what_bufr_writes_and_never_a_carrier(frequency, tmp_path):
    bending = rocodec.Bending(frequency=[frequency], impact_parameter=[6.4e6], angle=[0.01])
    occ = rocodec.Occultation(time=START, bending=bending)
    banded = rocodec.decode(rocodec.encode(occ)).replace(envelope=None)
    rocodec.write([occ, banded], tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        ending = "L1" if frequency > 1.4e9 else "L2"
        assert file[f"wmo_band_{ending}"][:].tolist() == [banded.bending.frequency[0, 0]] * 2
        assert file[f"frequency_{ending}"][:].mask[1]


@pytest.mark.parametrize(
    ("increment", "expected"),
    [(258.046, (0, 17, 258.046)), (258.047, (258_047, 25, 0)), (-5.0, (-5000, 25, 0))],
)
def test_an_increment_that_bufr_cannot_hold_moves_the_time(read, increment, expected):
    occ = read(time_offset=increment, blocks="")
    assert ((occ.time - START).astype(int), occ.time_significance, occ.time_increment) == expected
    judges.assert_eccodes_reads(rocodec.encode(occ), occ)


@pytest.mark.parametrize("heights", [[0, 1, 2, 3], [0, 0, 1, 0]])
def test_a_few_heights_of_0_are_kept(read, heights):
    occ = read(levels=4, blocks="2a", alt_refrac=np.array(heights, float))
    assert occ.refractivity.height.tolist() in (heights, heights[::-1])


def test_a_run_of_zeros_is_refused(read):
    with pytest.raises(rocodec.Error, match="variable alt_refrac is exactly 0 on 3 of 4"):
        read(levels=4, blocks="2a", alt_refrac=np.array([1.0, 0, 0, 0]))


@pytest.mark.parametrize(("pcd", "expected"), [(0x8000, None), (4, Q.RISING | Q(0x8800))])
def test_raw_angles_alone_are_not_nominal(read, pcd, expected):
    with pytest.warns(rocodec.DataWarning, match="no corrected bending angle") as caught:
        occ = read(blocks="1b", pcd=pcd, bangle=np.full(6, ropp.FILL))
    assert (occ.quality, occ.confidence, occ.nominal) == (expected, 0, False)
    assert len(caught) == 1


def test_a_writer_names_the_provenance_that_it_leaves_out(tmp_path):
    carried = {"aws.duct": 1.0, "aws._path": "x", "ropp.stn_id": "KIRU"}
    provenance = rocodec.Provenance(licence="CC", _left_out=["level 1a"], _carried=carried)
    with pytest.warns(rocodec.DataWarning) as caught:
        rocodec.write(example().replace(provenance=provenance), tmp_path / "out.nc")
    (text,) = (str(warning.message) for warning in caught)
    words = ("licence", "level 1a", *carried)
    assert [word for word in words if word in text] == ["level 1a", "aws.duct"]


def test_reading_for_bufr_alone_gives_the_same_message(data, tmp_path):
    items = granule.subset(granule.contents(levels=5))
    for path in (*data.glob("cdaac/*"), granule.write(tmp_path / "granule.nc", items=items)):
        (lean,) = reading.occultations(reading.units(path), ReadOptions(beyond_bufr=False))
        assert rocodec.encode(lean) == rocodec.encode(rocodec.read(path))
        assert (lean.bending.optimised_angle, lean.provenance) == (None, rocodec.Provenance())


def with_software_ids(path, ids):
    """A ROPP file with a profile for each id, at the latitudes 0, 1, 2 and so on."""
    occs = [example().replace(latitude=row) for row in range(len(ids))]
    rocodec.write(occs, path)
    with netCDF4.Dataset(path, "a") as file:
        file.renameVariable("wmo_software_id", "replaced")
        file.createVariable("wmo_software_id", "f8", file["replaced"].dimensions)[:] = ids
    return path


@pytest.mark.parametrize("code", [-5, 2**31])
def test_a_code_that_no_batch_holds_is_missing_with_a_warning(tmp_path, code):
    path = with_software_ids(tmp_path / "in.nc", [7, code, 9])
    with pytest.warns(rocodec.RangeWarning, match=f"software_id is {code}, .* at 1.00,") as caught:
        assert [occ.software_id for occ in rocodec.read_all(path)] == [7, None, 9]
    assert len(caught) == 1


def test_the_profiles_before_one_that_fails_are_given_first(tmp_path):
    found = rocodec.read_all(with_software_ids(tmp_path / "in.nc", [7, 8, 1.5, 9]))
    assert [next(found).software_id, next(found).software_id] == [7, 8]
    with pytest.raises(rocodec.Error, match="profile 3: software_id must be a whole number"):
        next(found)


def test_a_long_file_is_read_a_part_at_a_time(tmp_path):
    occs = [example().replace(latitude=row / 10) for row in range(300)]
    rocodec.write(occs, tmp_path / "in.nc")
    found = list(rocodec.read_all(tmp_path / "in.nc"))
    assert [occ.latitude for occ in found] == [occ.latitude for occ in occs]
    # The memory that one occultation keeps alive is a small part of the whole.
    held = found[0].bending.angle
    while held.base is not None:
        held = held.base
    assert held.nbytes < (tmp_path / "in.nc").stat().st_size / 3


def test_the_arrays_of_a_profile_do_not_overlap(data):
    for path in (*data.glob("cdaac/*"), *data.glob("aws/*")):
        occ = rocodec.read(path)
        blocks = occ.bending, occ.refractivity, occ.meteo
        arrays = [getattr(block, name) for block in blocks for name in block.__slots__]
        arrays = [
            array for array in (*arrays, occ.leo_position, occ.leo_velocity) if array is not None
        ]
        assert not any(np.shares_memory(*pair) for pair in itertools.combinations(arrays, 2))
