import numpy as np
import pytest

import rocodec
from rocodec.testing import example
from synthetic import level3

OCC = example()


def test_profiles():
    bending, *_, humidity = figure = rocodec.plot(OCC).axes
    assert [axes.get_xscale() for axes in figure] == ["log", "log", "linear", "linear"]
    impact, angle, _ = OCC.bending.corrected
    np.testing.assert_allclose(
        bending.lines[0].get_data(), [angle, (impact - OCC.radius_of_curvature) / 1000]
    )
    assert humidity.get_xlabel() == "Specific humidity (g/kg)"
    np.testing.assert_allclose(humidity.lines[0].get_xdata(), OCC.meteo.specific_humidity * 1000)


def test_an_absent_block_is_said():
    figure = rocodec.plot(OCC.replace(meteo=rocodec.Meteo(geopotential_height=[1, 2])))
    assert len(figure.axes) == 2
    assert figure.get_suptitle() == "No values for temperature, specific humidity"
    with pytest.warns(rocodec.DataWarning, match="no radius of curvature"):
        rocodec.plot([OCC, OCC.replace(radius_of_curvature=None)])
    with pytest.raises(rocodec.Error, match="nothing to plot"):
        rocodec.plot(rocodec.Occultation())


def test_many_make_a_map():
    occs = [OCC.replace(satellite_id=3 + n % 2, longitude=350) for n in range(11)]
    world, counts = rocodec.plot(rocodec.Batch(occs)).axes
    assert [own.get_label() for own in world.collections] == ["Metop-A (5)", "Metop-B (6)"]
    assert world.collections[0].get_offsets()[0, 0] == -10
    assert counts.patches[0].get_data().values.sum() == 11


def test_a_zonal_grid(tmp_path):
    section, bar = rocodec.plot(level3.zgrid(tmp_path / "zgrid.nc")).axes
    assert section.collections[0].get_array().shape == (26, 36)
    assert (section.get_title(), bar.get_ylabel()) == ("Zonal mean, 2014-04", "REF (N-units)")


@pytest.mark.parametrize("folder", ["bufr", "cdaac", "aws", "roex", "rinex"])
def test_every_real_file(data, folder):
    for path in (data / folder).iterdir():
        axes = rocodec.plot(path).axes
        assert any(own.lines or own.collections for own in axes)
        assert len(axes) == 4 or "cloAtm" not in path.name


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xm")]
)
def test_the_command(run, tmp_path, ending, start):
    assert (
        run("plot", "-", "-o", tmp_path / f"a.{ending}", input=rocodec.encode(OCC)).exit_code == 0
    )
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(start)
    assert run("plot", "-", "-o", tmp_path / "a.bufr").exit_code == 2
