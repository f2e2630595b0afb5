"""File names, occultation ids and the table of codes."""

import numpy as np
import pytest

import rocodec
from rocodec import names
from rocodec.testing import example


@pytest.mark.parametrize(
    ("kind", "name", "expected"),
    [
        (
            names.RomSafFile,
            "atm20110129_021532_M02_2020404609_N0018_XXXX.nc",
            {"mission": "M02", "mode": "N", "software": "0018"},
        ),
        (
            names.RomSafFile,
            "wet_20110129_230533_C004_G010_O_0372_0010.nc",
            {"time": np.datetime64("2011-01-29T23:05:33")},
        ),
        (
            names.RomSafGridFile,
            "trace_rbgmet_ecmwf@cosmic_201103-201108_R_0372_0010.nc",
            {"mission": "ecmwf@cosmic"},
        ),
        (names.AwsId, "cosmic1c2-G13-200710010302", {"time": np.datetime64("2007-10-01T03:02")}),
        (
            names.AwsFile,
            "gnssro_cosmic1_ucar_l2b_0001.0002_cosmic1c3-G09-200708281504.nc4",
            {
                "type": "atmosphericRetrieval",
                "path": "contributed/v2.0/gnssro_cosmic1_ucar_l2b/2007/08/28/"
                "gnssro_cosmic1_ucar_l2b_0001.0002_cosmic1c3-G09-200708281504.nc4",
            },
        ),
        (
            names.EumetsatFile,
            "GRAS_1B_M02_20070930000141Z_20070930000341Z_R_O_20201204232042Z_G16_NN_0300",
            {
                "product": "GRAS_1B",
                "spacecraft": "M02",
                "start": np.datetime64("2007-09-30T00:01:41"),
                "end": np.datetime64("2007-09-30T00:03:41"),
                "created": np.datetime64("2020-12-04T23:20:42"),
                "processing": "R",
                "disposition": "O",
                "transmitter": "G16",
                "suffix": "NN_0300",
            },
        ),
        (
            names.EumetsatFile,
            "SPIRE_NOAA_1B_FM120_20220909000106Z_20220909000242Z_N_O_20220909014011Z_E05",
            {"product": "SPIRE_NOAA_1B", "spacecraft": "FM120", "suffix": ""},
        ),
        (
            names.AwsFile,
            "calibratedPhase_paz_jpl_v2.6_paz-G01-202001020304.nc",
            {
                "path": "contributed/v1.1/jpl/paz/calibratedPhase/2020/01/02/"
                "calibratedPhase_paz_jpl_v2.6_paz-G01-202001020304.nc"
            },
        ),
    ],
)
def test_names_are_parsed_and_built(kind, name, expected):
    parsed = kind.parse(name)
    assert {key: getattr(parsed, key) for key in expected} == expected
    assert str(parsed) == name
    with pytest.raises(rocodec.Error, match="is not like"):
        kind.parse(name.replace("0", "x"))


def test_a_eumetsat_name():
    """The example of section 3.2."""
    text = (
        "W_xx-eumetsat-darmstadt,SAT,SGA1-RO_-1B-BND_C_EUMT_20220101121212_G_O_"
        "20220101103000_20220101104000_C_N_G20"
    )
    name = names.EumetsatFile.parse(f"{text}.nc")
    assert str(name) == text
    assert (name.spacecraft, name.product, name.transmitter) == ("SGA1", "RO_-1B-BND", "G20")
    assert name.end == np.datetime64("2022-01-01T10:40")


@pytest.mark.parametrize(
    ("code", "mission"), [(3, "M01"), (4, "M02"), (24, "SGA1"), (743, "C004"), (66, "SE6A")]
)
def test_a_rom_saf_name_has_the_missions_of_section_5_2(code, mission):
    assert names.RomSafFile.of(rocodec.Occultation(satellite_id=code)).mission == mission


def test_two_occultations_with_one_name_never_overwrite_each_other(tmp_path):
    occs = [example(), example().replace(latitude=1)]
    first = rocodec.write(occs, tmp_path, format="bufr")
    assert rocodec.write(occs, tmp_path, format="bufr") == first
    rocodec.write(example().replace(latitude=2), tmp_path, format="bufr")
    assert [occ.latitude for occ in rocodec.read_all(tmp_path)] == [48, 1, 2]
    assert rocodec.write(example(), tmp_path)[0].endswith(
        "dis20240320_103015_M03_G020_N0000_XXXX.nc"
    )


def test_a_eumetsat_name_keeps_its_case():
    text = (
        "W_XX-EUMETSAT-Darmstadt,SAT,SGA1-RO_-1B-BND_C_EUMT_20220101121212_G_O_"
        "20220101103000_20220101104000_C_N_G20"
    )
    assert str(names.EumetsatFile.parse(text)) == text


def test_a_background_has_a_type_that_the_specification_lists():
    background = example().replace(quality=rocodec.QualityFlags.BACKGROUND)
    assert names.RomSafFile.of(background).type == "bgr"
    offline = background.replace(quality=background.quality | rocodec.QualityFlags.OFFLINE)
    assert str(names.RomSafFile.of(offline)).startswith("bgf_2024")


@pytest.mark.parametrize(
    ("code", "sub_id", "expected"),
    [(825, None, "KOM5"), (269, 117, "S117"), (768, 8, "YM08"), (269, 1234, "UNKN")],
)
def test_ucars_letters_stand_in_where_ropp_has_no_name(code, sub_id, expected):
    occ = example().replace(satellite_id=code, satellite_sub_id=sub_id)
    assert names.ropp_id(occ).split("_")[2] == expected
