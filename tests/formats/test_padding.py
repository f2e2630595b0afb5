"""One limit on padding holds for every format that pads. All the profiles are synthetic."""

import os
import pickle

import numpy as np
import pytest

import capped
import rocodec
from rocodec._files import limits
from rocodec.testing import example

NOMINAL = example()
PADDED = ["ropp", "cf", "zarr"]
#: No file may pass 100 MB, not even a temporary one.
COMMAND = """
import resource
from rocodec._cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (10**8, 10**8))
main({arguments})
"""


def with_rays(levels, frequency=(1.6e9, 1.2e9, 0)):
    frequency = np.broadcast_to(frequency, (levels, np.shape(frequency)[-1]))
    impact = np.linspace(6.38e6, 6.44e6, levels)[:, None] + 0 * frequency
    rays = rocodec.Bending(frequency=frequency, impact_parameter=impact, angle=0 * impact + 0.01)
    return NOMINAL.replace(bending=rays, refractivity=None, meteo=None)


def decode(folder, content, format, *options):
    (folder / "in").write_bytes(content)
    output = folder / ("out.zarr" if format == "zarr" else "out.nc")
    arguments = ["decode", str(folder / "in"), "-o", str(output), "--format", format, *options]
    return capped.run(COMMAND.format(arguments=arguments), megabytes=3000, seconds=60)


@pytest.mark.parametrize("format", PADDED)
def test_one_long_profile_among_many_is_refused_until_it_is_thinned(tmp_path, format):
    content = rocodec.encode(NOMINAL) * 1000 + rocodec.encode(with_rays(50_000))
    done = decode(tmp_path, content, format)
    assert "found 150,150,000 values in the signals when padded" in done.stderr
    assert "--thin" in done.stderr
    assert (done.returncode != 0, os.listdir(tmp_path)) == (True, ["in"])
    assert decode(tmp_path, content, format, "--thin", "247").returncode == 0


def test_what_waits_for_the_refusal_is_small(tmp_path):
    few, many = rocodec.encode(with_rays(1)), rocodec.encode(with_rays(1000))
    done = decode(tmp_path, (few * 999 + many) * 40, "ropp")
    assert "found 120,000,000 values in the signals when padded" in done.stderr


@pytest.mark.parametrize("format", [*PADDED, "xarray"])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_the_whole_output_decides_in_any_order(tmp_path, monkeypatch, format, step):
    def rows_written(occs):
        if format == "xarray":
            return rocodec.Batch(occs[::step]).to_xarray().sizes["occultation"]
        (tmp_path / "in").write_bytes(rocodec.encode_many(occs[::step]))
        return rocodec.bulk.decode(tmp_path / "in", tmp_path / "out.zarr", format=format).written

    monkeypatch.setattr(limits, "FILE_VALUES", 1000)
    lopsided = [with_rays(300)] + [with_rays(1)] * 2000
    with pytest.raises(rocodec.Error, match="found 600,300 values in bending when padded"):
        rows_written(lopsided)
    assert rows_written(lopsided + [with_rays(300)] * 20) == 2021


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0", "eps-sg"])
def test_a_frequency_for_each_level_is_refused(tmp_path, format):
    frequency = np.linspace(1e9, 2e9, 20_000)[:, None].repeat(2, axis=1)
    (tmp_path / "in").write_bytes(pickle.dumps(with_rays(20_000, frequency)))
    done = capped.run(
        f"import pickle, rocodec; occ = pickle.load(open({str(tmp_path / 'in')!r}, 'rb'))\n"
        f"rocodec.write(occ, {str(tmp_path / 'out.nc')!r}, format={format!r})"
    )
    assert "found 800,000,000 values in the signals when padded" in done.stderr
