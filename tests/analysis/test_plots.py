from types import SimpleNamespace

import numpy as np
import pytest

import rocodec
from rocodec import roex
from rocodec._analysis.plots import comparison_figure
from rocodec.testing import example
from synthetic import level3

OCC = example()
BACKGROUND = rocodec.QualityFlags.BACKGROUND


def test_profiles():
    bending, *_, humidity = figure = rocodec.plot(OCC).axes
    assert [axes.get_xscale() for axes in figure] == ["log", "log", "linear", "linear"]
    impact, angle, _ = OCC.bending.corrected
    np.testing.assert_allclose(
        bending.lines[0].get_data(), [angle, (impact - OCC.radius_of_curvature) / 1000]
    )
    assert humidity.get_xlabel() == "Specific humidity (g/kg)"
    np.testing.assert_allclose(humidity.lines[0].get_xdata(), OCC.meteo.specific_humidity * 1000)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_profile_has_its_name_and_position_as_a_title():
    assert rocodec.plot(OCC.replace(latitude=-48, longitude=352)).get_suptitle().splitlines() == [
        "Metop-C / G20, 2024-03-20 10:30:15 UTC",
        "48.0°S 8.0°W, setting, from DMI",
    ]
    assert rocodec.plot(rocodec.Occultation(meteo=OCC.meteo)).get_suptitle() == "Unknown receiver"


def test_an_absent_block_has_no_panel():
    assert len(rocodec.plot(OCC.replace(meteo=rocodec.Meteo(geopotential_height=[1, 2]))).axes) == 2
    with pytest.warns(rocodec.DataWarning, match="no radius of curvature"):
        rocodec.plot([OCC, OCC.replace(radius_of_curvature=None)])
    with pytest.warns(rocodec.DataWarning, match="no values to draw"):
        rocodec.plot([OCC, rocodec.Occultation()])
    with pytest.raises(rocodec.Error, match="nothing to plot"):
        rocodec.plot(rocodec.Occultation())


def test_dry_temperatures_are_drawn(data):
    occ = rocodec.read(next(data.glob("cdaac/atmPrf*G13*")))
    dry = rocodec.plot(occ).axes[2]
    assert dry.get_xlabel() == "Dry temperature (K)"
    np.testing.assert_array_equal(dry.lines[0].get_xdata(), occ.refractivity.dry_temperature)


def test_a_background_without_heights_is_drawn_on_pressure():
    meteo = OCC.meteo.replace(geopotential_height=np.full(82, np.nan))
    figure = rocodec.plot(
        OCC.replace(quality=BACKGROUND, bending=None, refractivity=None, meteo=meteo)
    )
    assert figure.get_suptitle().startswith("Background for Metop-C / G20")
    assert (figure.axes[0].get_ylabel(), figure.axes[0].yaxis_inverted()) == (
        "Pressure (hPa)",
        True,
    )
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), meteo.pressure / 100)


def test_each_source_of_one_sounding_has_its_own_label(tmp_path):
    def endings(source):
        return [label.rpartition(", ")[2] for label in legend_of(rocodec.plot(source))[:-1]]

    assert endings([OCC, OCC.replace(centre=60)]) == ["from DMI", "from UCAR"]
    assert endings([OCC, OCC]) == ["number 1", "number 2"]
    for name in ("a.bufr", "$b_$.bufr"):
        (tmp_path / name).write_bytes(rocodec.encode(OCC))
    assert endings(tmp_path) == [r"\$b_\$.bufr", "a.bufr"]


def test_many_make_a_map_with_coastlines():
    occs = [OCC.replace(satellite_id=3 + n % 2, longitude=350) for n in range(11)]
    world, counts, *_ = rocodec.plot(rocodec.Batch(occs)).axes
    _, land, *points = world.collections
    assert [group.get_label() for group in points] == ["Metop-A (5)", "Metop-B (6)"]
    assert points[0].get_offsets()[0, 0] == -10
    assert counts.patches[0].get_data().values.sum() == 11
    places = {(10, 20): True, (135, -25): True, (90, -80): True, (-30, 30): False}
    assert {p: any(path.contains_point(p) for path in land.get_paths()) for p in places} == places


@pytest.mark.parametrize(
    ("minutes", "step"), [(120, "30 minutes"), (14_400, "week"), (600_000, "year")]
)
def test_counts_are_by_a_usual_step(minutes, step):
    occs = [OCC.replace(time=OCC.time + np.timedelta64(n * minutes, "m")) for n in range(11)]
    assert rocodec.plot(occs).axes[1].get_ylabel() == f"Profiles per {step}"


def test_many_have_a_median_and_spread_that_leave_out_backgrounds():
    def at(kelvin, **changes):
        return OCC.replace(meteo=OCC.meteo.replace(temperature=np.full(82, kelvin)), **changes)

    occs = [at(200 + n**2) for n in range(11)] + [at(100, quality=BACKGROUND)] * 3
    axes = rocodec.plot(occs).axes[4]
    medians = [set(line.get_xdata()[line.get_ydata() <= 40]) for line in axes.lines]
    assert (axes.get_xlabel(), medians) == ("Temperature (K)", [{225}, {100}])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 0]) == {201, 281}


def test_a_large_constellation_is_one_entry_of_the_legend():
    occs = [OCC.replace(satellite_id=269, satellite_sub_id=100 + n) for n in range(12)]
    assert rocodec.plot(occs).axes[0].get_legend_handles_labels()[1] == ["Spire (12)"]


def test_a_selection_chooses_what_is_drawn():
    occs = [OCC.replace(gnss_prn=n) for n in range(1, 13)]
    figure = rocodec.plot(occs, select=SimpleNamespace(keeps=lambda occ: occ.gnss_prn == 7))
    assert figure.get_suptitle().startswith("Metop-C / G07")
    with pytest.raises(rocodec.Error, match="the selection keeps none"):
        rocodec.plot(occs, select=rocodec.bulk.Selection(start="2025-01-01"))


def test_a_phase_shows_what_its_trend_and_a_loss_of_tracking_would_hide():
    seconds = np.arange(2000) / 50
    wave = np.sin(2 * np.pi * seconds)
    phase = 3e4 * seconds + 20 * seconds**2 + wave + np.where(seconds >= 25, 1e6, 0)
    time = np.datetime64("2024-05-31") + np.arange(2000) * np.timedelta64(20, "ms")
    sections = {"observations": roex.Section(time=time, tracks={"G15": {"L1C": phase}})}
    figure = rocodec.plot(roex.File(header=roex.Header(kind="ionospheric"), sections=sections))
    wave[1250] = np.nan  # The first epoch after the jump has no rate that joins it to an arc.
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), wave, atol=0.25)


def test_the_legend_of_raw_phases_covers_no_panel(data):
    figure = rocodec.plot(next(data.glob("roex/cloAtm*")))
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert legend_of(figure)[:2] == ["G15 L1C", "G15 L2X"]
    assert not any(axes.get_legend() or axes.bbox.overlaps(box) for axes in figure.axes)


def test_a_comparison():
    nothing = np.full((3, 2), np.nan)
    statistics = {"bending_angle": ([1, 2], [0.5, 1], [7, 9]), "refractivity": nothing}
    figure = comparison_figure([1000, 2000], statistics, ("old", "new"))
    bending, counts = figure.axes
    assert (bending.get_title(), bending.get_ylabel()) == ("Bending angle", "Impact height (km)")
    assert bending.lines[1].get_xydata().tolist() == [[1, 1], [2, 2]]
    assert set(bending.collections[0].get_paths()[0].vertices[:, 0]) == {0.5, 1.5, 1, 3}
    assert list(counts.lines[0].get_xdata()) == [7, 9]
    assert figure.get_supxlabel() == "A: old\nB: new"
    assert bending.get_xlabel() == "B - A (% of the mean of A)"
    warmer = comparison_figure([1000, 2000], {"dry_temperature": statistics["bending_angle"]}, "ab")
    assert warmer.axes[0].get_xlabel() == "B - A (K)"
    with pytest.raises(rocodec.Error, match="nothing to plot"):
        comparison_figure([1000, 2000], {"refractivity": nothing}, ("old", "new"))


def test_long_names_stay_inside_the_picture(data):
    statistics = {"refractivity": ([0, 1], [1, 1], [2, 2])}
    names = ["W" * 300, "b"]
    for figure in rocodec.plot(data / "aws"), comparison_figure([0, 1e3], statistics, names):
        figure.draw_without_rendering()
        for artist in (*figure.legends, *figure.texts):
            box = artist.get_window_extent()
            assert 0 < box.x0 < box.x1 < figure.bbox.x1


def test_non_nominal_soundings_are_marked():
    bad = OCC.replace(quality=rocodec.QualityFlags.NON_NOMINAL, latitude=10)
    few, many = rocodec.plot([OCC, bad]), rocodec.plot([bad, *[OCC] * 10])
    assert ["non-nominal" in label for label in legend_of(few)] == [False, True, False]
    assert many.get_suptitle() == "11 profiles (1 non-nominal), 2024-03-20"
    crosses = many.axes[0].collections[-1]
    assert (crosses.get_label(), crosses.get_offsets().tolist()) == ("Non-nominal (1)", [[8, 10]])


def test_bands_are_explained_where_there_are_some():
    assert legend_of(rocodec.plot(OCC)) == ["Shaded: the value ± its stated error"]
    plain = rocodec.Occultation(refractivity=rocodec.Refractivity(height=[0, 1], value=[3, 2]))
    assert rocodec.plot(plain).legends == []


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("format", ["ropp", "aws-1.1", "aws-2.0"])
def test_excess_phases(data, tmp_path, format):
    phase = rocodec.read_phase(data / "ropp/cosmic1_ropp11.nc")
    rocodec.write_phase(phase, tmp_path / "phase.nc", format=format)
    for source in (phase, tmp_path / "phase.nc"):
        upper, lower = rocodec.plot(source).axes
        np.testing.assert_allclose(upper.lines[-1].get_ydata(), phase.signals[0].snr, rtol=1e-6)
        np.testing.assert_allclose(lower.lines[-1].get_ydata(), phase.signals[0].excess_phase)


def test_a_dataset_is_not_taken_for_a_list_of_paths():
    with pytest.raises(TypeError, match="from_xarray"):
        rocodec.plot(rocodec.Batch([OCC]).to_xarray())
    with pytest.raises(TypeError, match="not a DataFrame"):
        rocodec.plot(rocodec.Batch([OCC]).to_pandas())


def test_a_zonal_grid(tmp_path):
    section, bar = rocodec.plot(level3.zgrid(tmp_path / "zgrid.nc")).axes
    assert section.collections[0].get_array().shape == (26, 36)
    assert (section.get_title(), bar.get_ylabel()) == ("Zonal mean, 2014-04", "REF (N-units)")


@pytest.mark.parametrize("folder", ["bufr", "cdaac", "aws", "ropp", "roex", "rinex", "rinex4"])
def test_every_real_file(data, folder):
    for path in (data / folder).iterdir():
        axes = rocodec.plot(path).axes
        assert any(panel.lines or panel.collections for panel in axes)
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
