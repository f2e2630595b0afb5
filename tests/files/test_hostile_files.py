"""A file cannot steer a path, lead into another file, or write to the terminal."""

import csv
import io
import os
import tarfile
import warnings
import zipfile

import h5py
import numpy as np
import pytest
import xarray

import rocodec
from commands import bufr2ropp, ropp2bufr
from rocodec import bulk
from rocodec._files.folder import Folder
from rocodec._files.location import Location
from rocodec.testing import example
from synthetic import level3, ropp

OCC = rocodec.thin(example(), 3)
MESSAGE = rocodec.encode(OCC)
NASTY = "\x1b[2J\x9b\u202e\r"
ESCAPED = r"\x1b[2J\x9b\u202e\r"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working folder, deep enough that `../..` stays in the test's own."""
    (folder := tmp_path / "a/b/here").mkdir(parents=True)
    monkeypatch.chdir(folder)
    return folder


def archive(path, members):
    if path.endswith(".zip"):
        with zipfile.ZipFile(path, "w") as file:
            for name, content in members.items():
                file.writestr(name, content)
        return path
    with tarfile.open(path, "w") as file:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            file.addfile(member, io.BytesIO(content))
    return path


def files_outside(folder, top):
    return [path for path in top.rglob("*") if path.is_file() and folder not in path.parents]


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_a_member_s_name_stays_below_its_archive(here, tmp_path, kind):
    names = ["../../up", f"{tmp_path}/absolute", "./dotted", "../c.csv"]
    members = {name: rocodec.encode(OCC.replace(gnss_prn=n)) for n, name in enumerate(names, 1)}
    path = archive(f"day.{kind}", members)
    bulk.index(path, "c.csv")
    with open("c.csv") as file:
        cells = [row["romsaf_bufr"] for row in csv.DictReader(file)]
    assert len(cells) == 4
    assert all(os.path.normpath(cell).startswith(f"{path}/") for cell in cells)
    assert bulk.encode("c.csv", "out/").written == len(os.listdir("out")) - 1 == 4
    assert not files_outside(here, tmp_path)


def test_ids_in_a_file_do_not_name_the_output(run, here, tmp_path):
    (path,) = rocodec.write(OCC, "in.nc")
    content = (here / path).read_bytes()
    usual = rocodec.names.ropp_id(OCC).encode()
    (here / path).write_bytes(content.replace(usual, b"../../".ljust(len(usual), b"x")))
    assert (here / path).read_bytes() != content
    assert run(path, command=ropp2bufr).exit_code == run(path, command=bufr2ropp).exit_code == 0
    assert sorted(os.listdir()) == [
        "in.nc",
        *(usual.decode().lower() + e for e in (".bufr", ".nc")),
    ]
    assert not files_outside(here, tmp_path)


def test_a_folder_keeps_any_name_inside(here, tmp_path):
    folder = Folder(Location("out"))
    for name in ("../../up", f"{tmp_path.name}/../../x", "..", ".hidden", f"a{NASTY}\0"):
        assert next(folder.add([(name, b"x")])).isprintable()
    assert [name[0] != "." for name in os.listdir("out")] == [True] * 5
    assert not files_outside(here / "out", tmp_path)


def test_a_catalogue_s_key_is_no_path(here):
    (here / f"in{NASTY}").write_bytes(MESSAGE)
    bulk.index(".", "c.csv")
    text = (here / "c.csv").read_text()
    assert ("\x1b" in text, "\x9b" in text, bulk.encode("c.csv", "out").written) == (
        False,
        False,
        1,
    )
    (here / "c.csv").write_text(text.replace("metopc-", "../metopc-"))
    with pytest.raises(rocodec.Error, match=r"leo-ttt is '\.\./metopc-G20'"):
        bulk.encode("c.csv", "out")


def test_links_back_to_a_folder_are_not_followed(here):
    (here / "in").write_bytes(MESSAGE)
    (here / "again").symlink_to(".")
    assert len(list(rocodec.read_all("."))) == 1


def _virtual(file, name, other):
    layout = h5py.VirtualLayout((1,), "f8")
    layout[:] = h5py.VirtualSource(str(other), "value", (1,))
    file.create_virtual_dataset(name, layout)


def _storage(file, name, other):
    file.create_dataset(name, (1,), "f8", external=[(str(other), 0, 8)])


def _storage_with_an_address(file, name, other):
    """As for values in the file itself. The test writes the address, which HDF5 never would."""
    _storage(file, name, other)


def _external_link(file, name, other):
    file[name] = h5py.ExternalLink(str(other), "value")


def _soft_link(file, name, other):
    file["zz"] = h5py.ExternalLink(str(other), "/")
    file[name] = h5py.SoftLink("/zz/value")


WAYS = [_virtual, _storage, _storage_with_an_address, _external_link, _soft_link]
REFUSAL = "rocodec does not follow"


def leading_out(folder, way, name, **attributes):
    with h5py.File(other := folder / "other.h5", "w") as file:
        file["value"] = [42.0]
    with h5py.File(path := folder / "in.nc", "w") as file:
        file.attrs.update(attributes or {"format_version": "ROPP I/O V1.1"})
        file["year"], file["wmo_time_significance"] = [2024], [17]
        way(file, name, other)
    if way is _storage_with_an_address:
        layout = b"\x03\x01" + b"\xff" * 8
        assert path.read_bytes().count(layout) == 1
        path.write_bytes(path.read_bytes().replace(layout, b"\x03\x01\x60" + bytes(7)))
    return path


@pytest.mark.parametrize("way", WAYS)
def test_no_route_leads_into_another_file(run, tmp_path, way):
    path = leading_out(tmp_path, way, "lat")
    before = path.read_bytes()
    for call in (
        lambda: rocodec.read(path),
        lambda: rocodec.read(before),
        lambda: rocodec.plot(path),
        lambda: xarray.open_dataset(path, engine="rocodec"),
        lambda: xarray.open_dataset(path, engine="rocodec", group="/"),
    ):
        with pytest.raises(rocodec.Error, match=f"lat .*{REFUSAL}"):
            call()
    result = run("-", "-a", "-o", path, input=MESSAGE, command=bufr2ropp)
    assert (result.exit_code, REFUSAL in result.stderr, path.read_bytes()) == (3, True, before)


@pytest.mark.parametrize("way", WAYS)
def test_xarray_is_given_no_file_that_leads_out_anywhere(tmp_path, way):
    with pytest.raises(rocodec.Error, match=f"in.nc: (deep/er/unused|zz) .*{REFUSAL}"):
        xarray.open_datatree(leading_out(tmp_path, way, "deep/er/unused"), engine="rocodec")
    with pytest.raises(rocodec.Error, match=f"in.nc: unused .*{REFUSAL}"):
        rocodec.read(leading_out(tmp_path, way, "unused", rocodec_format_version=1))


def test_nor_one_that_does_so_without_a_link_or_under_a_name_that_is_no_text(tmp_path):
    def unlinked(file, name, other):
        group = file.create_group("group")
        group["itself"] = group
        _virtual(group, name, other)
        file["year"].make_scale()
        group[name].dims[0].attach_scale(file["year"])
        del file["group"]

    for way, name in ((unlinked, "hidden"), (_storage, b"\xff")):
        with pytest.raises(rocodec.Error, match=REFUSAL):
            xarray.open_datatree(leading_out(tmp_path, way, name), engine="rocodec")


def assert_escaped(text):
    assert ESCAPED in text
    assert text.replace("\n", "").isprintable()


def test_commands_print_no_control_character(run, here):
    (here / f"bad{NASTY}").write_text("text")
    (here / f"good{NASTY}").write_bytes(rocodec.encode(OCC.replace(satellite_id=999)))
    archive("day.tar", {f"bad{NASTY}": b"text", f"good{NASTY}": MESSAGE})
    for arguments in (
        ["info", "."],
        ["check", "."],
        ["encode", "day.tar", "-o", "out"],
        ["index", "day.tar", "-o", "out.csv"],
        ["plot", f"absent{NASTY}", "-o", "out.png"],
        ["encode", f"good{NASTY}", "-o", f"good{NASTY}"],
        ["diff", "day.tar", f"good{NASTY}"],
        ["diff", "a", "b", f"good{NASTY}"],
    ):
        assert_escaped(run(*arguments).output)


def test_a_roex_header_s_text(run, data, here):
    lines = next(data.glob("roex/occIon*")).read_bytes().splitlines(keepends=True)
    marker = b"A\x1b[2J\x07".ljust(60) + b"MARKER NAME\n"
    (here / "in").write_bytes(b"".join(marker if b"MARKER NAME" in n else n for n in lines))
    assert r"A\x1b[2J\x07" in run("info", "in").output


def test_errors_and_warnings_in_python(here):
    path = archive("day.tar", {f"bad{NASTY}": b"text", f"cut{NASTY}": MESSAGE[:99]})
    with pytest.raises(rocodec.Error) as caught:
        list(rocodec.read_all(path))
    assert_escaped(str(caught.value))
    assert str(caught.value).count("bad") == 1
    unknown = ropp.write(here / f"in{NASTY}", ropp.profile(leo_id="NONE"))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", UserWarning)
        list(rocodec.read_all([path, unknown, f"absent{NASTY}"], errors="skip"))
        summary = bulk.encode([path, unknown], "out", errors="skip")
    texts = [*(str(warning.message) for warning in warned), *summary.errors, *summary.warnings]
    assert len(texts) == 10
    for text in texts:
        assert_escaped(text)
        assert text.count(ESCAPED) == 1


@pytest.mark.parametrize("heading", ["EKMI\n", "IUTA14 EKMI 110327\r\r\n", "IUTA14 \x1bKMI"])
def test_a_heading_has_no_control_character(heading):
    with pytest.raises(rocodec.Error, match="is not like"):
        rocodec.gts.bulletin(OCC, heading=heading)
    bulletin = rocodec.gts.bulletin(OCC, heading="IUTA14 EKMI 110327")
    assert rocodec.gts.read_headings(bulletin.replace(b"EKMI", b"\x1b[2J")) == [None]


def test_damage_that_only_xarray_meets_is_an_error(tmp_path):
    path = leading_out(tmp_path, lambda file, name, _: file.create_dataset(name, (2,), "f8"), "x")
    with h5py.File(path, "a") as file:
        file["x"].attrs["scale_factor"] = np.arange(3.0)
    with pytest.raises(rocodec.Error, match=r"in\.nc: xarray cannot read"):
        xarray.open_datatree(path, engine="rocodec")


def test_a_netcdf_file_is_opened_once(tmp_path, monkeypatch):
    opened, real = [], rocodec._formats.netcdf.open_dataset
    monkeypatch.setattr(
        rocodec._formats.netcdf, "open_dataset", lambda *a: opened.append(a) or real(*a)
    )
    for path in (level3.zgrid(tmp_path / "grid"), *rocodec.write(OCC, tmp_path / "profile")):
        xarray.open_dataset(path, engine="rocodec")
        rocodec.plot(path)
    assert len(opened) == 4
