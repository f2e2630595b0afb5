"""Finding files, and telling what they are."""

import bz2
import gzip
import io

import netCDF4
import pytest

import rocodec
from rocodec.testing import example
from synthetic.packed import zipped


def message(prn):
    return rocodec.encode(example().replace(gnss_prn=prn))


def test_files_folders_and_globs_are_read_in_order_and_lazily(tmp_path):
    (tmp_path / "b").mkdir()
    for name, prns in {"a[1].x": [1, 2], "b/c.x": [3], "d.y": [4], ".hidden": [5]}.items():
        (tmp_path / name).write_bytes(b"".join(map(message, prns)))

    def prns(paths):
        return [occ.gnss_prn for occ in rocodec.read_all(paths)]

    assert prns(tmp_path) == prns(f"{tmp_path}/**") == [1, 2, 3, 4]
    assert prns([tmp_path / "d.y", f"{tmp_path}/**/*.x", tmp_path / "a[1].x"]) == [4, 1, 2, 3, 1, 2]
    for absent in ("absent", "absent*"):
        found = rocodec.read_all([tmp_path / "d.y", tmp_path / absent])
        assert next(found).gnss_prn == 4
        with pytest.raises(FileNotFoundError):
            next(found)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_compressed_files(pack):
    packed = pack(message(1))
    assert rocodec.read(packed) == rocodec.read(io.BytesIO(message(1)))
    with pytest.raises(rocodec.Error, match="truncated or damaged"):
        rocodec.read(packed[:-30])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "an empty file"),
        (b"<!DOCTYPE html><title>404: no such BUFR file</title>", "HTML"),
        (b"year,month\n", "starts with b'year"),
        (message(1) * 2, "more than one occultation; read_all"),
    ],
    ids=["empty", "html", "text", "two"],
)
def test_what_is_not_one_profile_is_refused(tmp_path, content, expected):
    (tmp_path / "input").write_bytes(content)
    with pytest.raises(rocodec.Error, match=f"input: .*{expected}"):
        rocodec.read(tmp_path / "input")


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_an_unknown_netcdf_file_is_refused(tmp_path, format):
    with netCDF4.Dataset(tmp_path / "other.nc", "w", format=format) as nc:
        nc.createVariable("data", "f8")
    with pytest.raises(rocodec.Error, match=r"other\.nc: unknown product"):
        rocodec.read(tmp_path / "other.nc")


@pytest.mark.parametrize("function", [rocodec.read, rocodec.decode_many, rocodec.read_phase])
def test_a_function_of_one_file_names_the_one_for_many(function, tmp_path):
    with pytest.raises(IsADirectoryError, match=r"rocodec\.read_all"):
        function(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"rocodec\.read_all"):
        function(tmp_path / "*.bufr")
    with pytest.raises(TypeError, match="read_all"):
        function([tmp_path])
    with pytest.raises(FileNotFoundError) as caught:
        function(tmp_path / "a.bufr")
    assert caught.value.strerror == "No such file or directory"


def test_a_zarr_store_is_sent_to_xarray(tmp_path):
    rocodec.write([example()], path := tmp_path / "t.zarr", format="zarr")
    with pytest.raises(IsADirectoryError, match=r"xarray\.open_zarr.*from_xarray"):
        rocodec.read(path)
    with pytest.raises(rocodec.Error, match=r"xarray\.open_zarr.*from_xarray"):
        list(rocodec.read_all(path))
