"""Small files that ask for much, read in a process whose memory and CPU time are capped."""

import bz2
import gzip
import io
import struct
import tarfile
import zipfile

import h5py
import netCDF4
import numpy as np
import pyarrow
import pyarrow.parquet
import pytest

import capped
import rocodec
from rocodec.testing import example

MB = 1 << 20
MESSAGE = rocodec.encode(example())
HDF5 = b"\x89HDF\r\n\x1a\n"
ROEX = b"     1.00           A                   G".ljust(60) + b"ROEX VERSION / TYPE\n"
READ = "list(rocodec.read_all(path))"
ENCODE = "rocodec.bulk.encode(path, os.devnull)"
TREE = "xarray.open_datatree(path, engine='rocodec')"

_SCRIPT = """
import os, rocodec
{imports}
vars(rocodec._files.limits).update({limits})
for path, call in {cases}:
    try:
        print("gave", str(eval(call))[:200].replace("\\n", " "))
    except rocodec.Error as error:
        print(error)
"""


def results(*cases, megabytes=400, seconds=15, **limits):
    """A line for each path and call. Keywords lower limits that would take long to reach."""
    cases = [(str(path), call) for path, call in cases]
    imports = "import xarray" * any("xarray" in call for _, call in cases)
    script = _SCRIPT.format(imports=imports, limits=limits, cases=cases)
    done = capped.run(script, megabytes=megabytes, seconds=seconds)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout.splitlines()


def assert_refused(*cases, **options):
    """Each case is a path, a call and what its error says after the file's name."""
    lines = results(*(case[:2] for case in cases), **options)
    for line, (path, _, expected) in zip(lines, cases, strict=True):
        assert line.startswith(str(path).removeprefix("@")), line
        assert expected in line


@pytest.fixture
def saved(tmp_path):
    def saved(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return saved


def zeros(head, megabytes, compress=gzip.compress):
    """Both gzip and bzip2 join streams."""
    return compress(head) + compress(bytes(4 * MB)) * (megabytes // 4)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tar_header(name, size=0, format=tarfile.GNU_FORMAT, **more):
    member = tarfile.TarInfo(name)
    member.size = size
    for key, value in more.items():
        setattr(member, key, value)
    return member.tobuf(format)


def tarred(members):
    blocks = (tar_header(n, len(c)) + c + bytes(-len(c) % 512) for n, c in members.items())
    return b"".join(blocks) + bytes(1024)


def test_every_route_into_memory_has_a_limit(saved):
    netcdf, roex = saved("n.gz", zeros(HDF5, 600)), saved("r.gz", zeros(ROEX, 600))
    expected = "but the limit is 8,388,608"
    assert_refused(
        (netcdf, "rocodec.read(path)", expected),
        (netcdf, "rocodec.read_phase(path)", expected),
        (netcdf, ENCODE, expected),
        (roex, "rocodec.roex.read(path)", expected),
        (roex, "rocodec.roex.read_header(path)", expected),
        (saved("r.bz2", zeros(ROEX, 600, bz2.compress)), "rocodec.roex.read(path)", expected),
        (saved("r.zip", zipped({"r": ROEX + bytes(9 * MB)})), "rocodec.roex.read(path)", expected),
        (saved("b.gz", zeros(MESSAGE, 600)), "rocodec.decode_many(path)", expected),
        (f"local://{saved('n', HDF5 + bytes(9 * MB))}", "rocodec.read(path)", expected),  # fsspec's
        WHOLE_FILE=8 * MB,
    )


def test_a_member_is_refused_by_its_stated_size(saved):
    archive = bytearray(zipped({"a.nc": HDF5 + bytes(9000)}))
    struct.pack_into("<I", archive, archive.index(b"PK\x01\x02") + 24, 2**31)
    assert_refused(
        (saved("a.zip", archive), READ, "/a.nc: found 2,147,483,648 bytes"),
        (saved("a.tar", tar_header("a.nc", 2**31) + HDF5 * 9999), READ, "is 1,073,741,824"),
    )


def test_expansion(saved):
    # zipfile would expand these 4 GB in one step.
    block = bz2.compress(bytes(8 * MB))
    inner = bytearray(zipped({"a": block * 500}, zipfile.ZIP_STORED))
    entry = inner.index(b"PK\x01\x02")
    struct.pack_into("<H", inner, entry + 10, zipfile.ZIP_BZIP2)
    struct.pack_into("<I", inner, entry + 24, 2**32 - 2)
    holes = {"GNU.sparse.map": "0,0", "GNU.sparse.size": str(2**50)}
    sparse = tar_header("a", format=tarfile.PAX_FORMAT, pax_headers=holes) + bytes(1024)
    layer = zipped({"a": bytes(4 * MB)})
    for _ in range(2):
        layer = zipped({str(n): layer for n in range(50)})
    bombs = {
        "a.bz2": block * 1000,
        "a.gz.gz": gzip.compress(zeros(MESSAGE, 4000)),
        "bzip2.zip": inner,
        "sparse.tar": sparse,
    }
    cases = [(saved(name, content), READ, "bytes unpacked from") for name, content in bombs.items()]
    assert_refused(*cases)
    # Members that fail do not hide the limit, and nor does it cost an error for each of the rest.
    call = "str(rocodec.bulk.encode(path, os.devnull, errors='skip').errors).count('unpacked')"
    assert results((saved("layers.zip", layer), call)) == ["gave 1"]


def test_an_lzma_dictionary(saved):
    archive = bytearray(zipped({"a": MESSAGE}, zipfile.ZIP_LZMA))
    assert rocodec.read(archive) == rocodec.decode(MESSAGE)
    struct.pack_into("<I", archive, 36, 2**32 - 1)
    assert_refused((saved("a.zip", archive), READ, "needs more memory"))


def test_nesting(saved):
    four = gzip.compress(tarred({"a": zipped({"b": bz2.compress(MESSAGE)})}))
    assert len(list(rocodec.read_all(saved("four", four)))) == 1
    expected = "at least 5 layers of archives and compression, but the limit is 4"
    assert_refused((saved("five", gzip.compress(four)), READ, expected))


def test_a_zip_directory_is_counted_before_it_is_parsed(saved):
    one = zipped({"a": MESSAGE})
    start, end = one.index(b"PK\x01\x02"), one.index(b"PK\x05\x06")
    last = bytearray(one[end:])
    struct.pack_into("<I", last, 12, (end - start) * 1_000_001)
    path = saved("a.zip", one[:start] + one[start:end] * 1_000_001 + last)
    expected = "found 1,000,001 members, but the limit is 1,000,000"
    assert_refused((path, READ, expected), (path, "rocodec.roex.read(path)", expected))
    path.unlink()


def test_members_are_counted_over_all_layers(saved):
    hidden = {f".{n}": b"" for n in range(60)}
    assert_refused(
        (saved("a.tar", tarred({"a": tarred(hidden), "b": tarred(hidden)})), READ, "101 members"),
        (saved("a.zip", zipped({"a": zipped(hidden), "b": zipped(hidden)})), READ, "122 members"),
        MEMBERS=100,
    )


def test_tar_headers(saved):
    long_name = tar_header("a", 2**30, type=tarfile.GNUTYPE_LONGNAME)
    assert_refused(
        (saved("a.tgz", zeros(long_name, 1024)), READ, "tar header, but the limit is 32,768"),
        (saved("b.tar", tarred({"a/" * 3000 + "b": b""})), READ, "6,001 characters in a member's"),
        (saved("c.tar", tar_header(".skipped", 2**60) + bytes(9999)), READ, "truncated or damaged"),
    )


@pytest.mark.parametrize("route", ["zip", "pipe", "url", "jobs"])
def test_a_long_stream_is_not_held(saved, route):
    """It is far past the limit for what is held, and its occultations would pass the cap."""
    small = gzip.compress(MESSAGE * 500) * 8
    path = saved("long", zipped({"a": MESSAGE * 4000}) if route == "zip" else small)
    given = {"url": f"file://{path}", "pipe": "-"}.get(route, str(path))
    script = f"""
import os, subprocess, sys, rocodec
rocodec._files.limits.WHOLE_FILE = 4 << 20
cat = subprocess.Popen(["cat", {str(path)!r}], stdout=subprocess.PIPE, text=True)
sys.stdin = cat.stdout
summary = rocodec.bulk.encode({given!r}, os.devnull, jobs={1 + (route == "jobs")})
print(summary.inputs, summary.failed, summary.written)
"""
    done = capped.run(script, megabytes=270)
    assert done.stdout == "1 0 4000\n", done.stderr


def claiming(path, **variables):
    """A ROPP file, with these options for variables that have no values stored."""
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = "ROPP I/O V1.1"
        for name, options in ({"year": {"shape": (1,)}} | variables).items():
            file.create_dataset(name, **{"dtype": "f8"} | options)
    return path


def test_hdf5_shapes(tmp_path):
    text = h5py.string_dtype()
    claims = {
        "1,000,000,000,000 values along a dimension of lat, but the limit is 5,000,000": {
            "shape": (0, 10**12)
        },
        "10,000,000,000 values in lat, but the limit is 25,000,000": {
            "shape": (10**5, 10**5),
            "chunks": (1000, 1000),
        },
        "125,000,000 values in lat": {"shape": (1000,), "dtype": "S1000000"},
        "4,000,000 chunks in lat, but the limit is 100,000": {
            "shape": (4 * 10**6,),
            "chunks": (1,),
        },
        "400,000,000 values in a chunk of lat": {
            "shape": (1,),
            "maxshape": (None,),
            "chunks": (4 * 10**8,),
        },
        "500,000,000 values in lat": {"shape": (10**5,), "dtype": text, "fillvalue": "x" * 10**4},
        "lists of variable length": {"shape": (1,), "dtype": h5py.vlen_dtype("f8")},
    }
    paths = [claiming(tmp_path / str(n), lat=lat) for n, lat in enumerate(claims.values())]
    assert_refused(
        *(
            (path, call, says)
            for path, says in zip(paths, claims, strict=True)
            for call in (READ, TREE)
        ),
        megabytes=2000,
    )


def test_what_a_netcdf_file_holds_in_all(tmp_path, saved):
    many = {f"v{n}": {"shape": (5000, 5000)} for n in range(100)}
    with h5py.File(cycle := claiming(tmp_path / "cycle"), "a") as file:
        file["a/again"] = file.create_group("a")
    with h5py.File(twice := claiming(tmp_path / "twice"), "a") as file:
        group = file
        for _ in range(30):
            group["b"] = below = group.create_group("a")
            group = below
    with netCDF4.Dataset(padded := tmp_path / "padded", "w") as file:
        file.format_version = "ROPP I/O V1.1"
        for name in "xy":
            file.createDimension(name)
            file.createVariable(f"along_{name}", "f8", name)[99_999] = 1
        file.createVariable("both", "f8", ("x", "y"), chunksizes=(9, 9))
    assert_refused(
        (claiming(tmp_path / "many", **many), TREE, "in the file, but the limit is 100,000,000"),
        (saved("e", classic((MB,), 5000)), TREE, "in the file, but the limit is 100,000,000"),
        (cycle, TREE, "33 groups in groups, but the limit is 32"),
        (twice, TREE, "variables and groups, but the limit is 10,000"),
        (padded, TREE, "10,000,000,000 values in both"),
        (
            claiming(tmp_path / "years", year={"shape": (10**6,)}),
            READ,
            "found 1,000,000 occultations, but the limit is 100,000",
        ),
        megabytes=2000,
    )


def test_the_cf_layout_and_padding(tmp_path, saved):
    def cf(name, **sizes):
        with netCDF4.Dataset(tmp_path / name, "w") as file:
            file.rocodec_format_version = 1
            for dimension, size in sizes.items():
                file.createDimension(dimension, size)
            file.createVariable(
                "time", "f8", "occultation", fill_value=0
            ).units = "seconds since 2000-01-01"
            file.createVariable("meteo_temperature", "f8", "meteo_level")
        return tmp_path / name

    tall = rocodec.Occultation(refractivity=rocodec.Refractivity(height=np.zeros(60_000)))
    uneven = saved("uneven", rocodec.encode(tall) + rocodec.encode(rocodec.Occultation()) * 2000)
    assert_refused(
        (cf("rows", occultation=200_000, meteo_level=1), READ, "200,000 occultations"),
        (cf("both", occultation=10**4, meteo_level=10**6), READ, "10,000,000,000 values in meteo"),
        (uneven, TREE, "120,060,000 values in refractivity when padded"),
        megabytes=2000,
    )
    (line,) = results((uneven, "rocodec.write(rocodec.read_all(path), path + '.nc')"))
    assert "values in refractivity when padded, but the limit is 100,000,000" in line


def classic(shape, variables=1):
    """A ROPP file whose variables, of bytes, all lie in one place. A length of 0 counts records."""

    def text(value):
        return struct.pack(">I", len(value)) + value + bytes(-len(value) % 4)

    def numbers(*values):
        return struct.pack(f">{len(values)}I", *values)

    def header(begin):
        dimensions = (text(b"d%d" % n) + numbers(size) for n, size in enumerate(shape))
        place = numbers(len(shape), *range(len(shape)), 0, 0, 1, min(shape), begin)
        return b"".join(
            [b"CDF\x01", numbers(0, 10, len(shape)), *dimensions]
            + [numbers(12, 1), text(b"format_version"), numbers(2), text(b"ROPP")]
            + [numbers(11, variables), text(b"year"), place]
            + [text(b"v%d" % n) + place for n in range(1, variables)]
        )

    return header(len(header(0))) + bytes(min(*shape, MB))


def test_classic_shapes(saved):
    assert_refused(
        (saved("a", classic((2**31 - 4,))), READ, "truncated or damaged"),
        (saved("b", classic((0, 2**31 - 4))), READ, "2,147,483,644 values along a dimension"),
        (saved("c", classic((200_000,))), READ, "200,000 occultations"),
        (saved("d", classic((4,), 10_001)), READ, "10,001 variables and groups"),
    )


@pytest.mark.parametrize("format", ["ropp", "cf"])
@pytest.mark.parametrize(
    "occ", [rocodec.thin(example(), 20), rocodec.Occultation()], ids=["whole", "bare"]
)
def test_what_rocodec_writes_has_room_for_all_that_it_holds(tmp_path, monkeypatch, format, occ):
    """With no allowance for small files, as it is for one of any number of occultations."""
    rocodec.write([occ] * 30, tmp_path / "a.nc", format=format)
    for name in ("DIMENSION", "VARIABLE_VALUES", "FILE_VALUES", "OCCULTATIONS"):
        monkeypatch.setattr(rocodec._files.limits, name, 0)
    assert len(list(rocodec.read_all(tmp_path / "a.nc"))) == 30


def test_text_inputs(tmp_path, saved):
    with open(endless := tmp_path / "endless.csv", "wb") as file:
        file.write(b"leo-ttt\n")
        file.truncate(2**31)  # a hole, which takes no room
    thin = "rocodec.thin(rocodec.Occultation(), path)"
    line = "1,048,577 characters in line {}, but the limit is 1,048,576"
    comment = saved("comment", b"#")
    with open(comment, "ab") as file:
        file.truncate(2**31)
    columns = ",".join(f"c{n}" for n in range(100_000)).encode()
    assert_refused(
        (f"@{comment}", READ, line.format(1)),
        (f"@{saved('binary', MESSAGE)}", READ, "expected a list of names"),
        (comment, thin, line.format(1)),
        (saved("blank", b"\n" * 300_000), thin, "200,001 lines, but the limit is 200,000"),
        (saved("digits", b"Hlevels=" + b"1" * 500_000 + b"x"), thin, "expected a height"),
        (endless, ENCODE, line.format(2)),
        (saved("wide.csv", b"leo-ttt," + columns), ENCODE, "100,001 columns"),
    )


def test_parquet_catalogues(tmp_path):
    def parquet(name, **columns):
        pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / name, store_schema=False)
        return tmp_path / name

    repeated = pyarrow.DictionaryArray.from_arrays(np.zeros(100_000, "i4"), ["x" * 100_000])
    assert_refused(
        (parquet("a.parquet", a=pyarrow.nulls(30_000_000)), ENCODE, "but the limit is 20,000,000"),
        (parquet("b.parquet", a=repeated), ENCODE, "but the limit is 20,000,000"),
        (parquet("c.parquet", a=[[1]]), ENCODE, "holds lists"),
        megabytes=3000,
    )
