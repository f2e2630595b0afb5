"""Nothing comes out of a container that fails its checksum, and nothing in one vanishes."""

import bz2
import gzip
import io
import lzma
import os
import random
import shutil
import subprocess
import sys
import threading
import zipfile
from functools import partial

import fsspec
import pytest
import zstandard

import rocodec
from rocodec._files import spool
from rocodec._files.sources import Source
from rocodec._files.splitting import HEAD, parts, unpacked_bytes
from rocodec._formats.bufr import pieces
from rocodec._formats.reading import units as units_of
from rocodec._formats.registry import CONTENTS
from rocodec.testing import example
from synthetic.packed import tar_of, zip_of

SMALL = rocodec.thin(example(), 5)
MESSAGES = [rocodec.encode(SMALL.replace(gnss_prn=prn)) for prn in range(1, 7)]
MEMBERS = {f"one{n}.bufr": message for n, message in enumerate(MESSAGES)}
STREAM = b"".join(MESSAGES)
COMPRESSORS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
each_compressor = pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)


def gathered(units):
    """The bytes that came out, and the errors."""
    found, errors = b"", []
    try:
        for unit in units:
            found += unit.source.data
            errors += [str(unit.error)] * bool(unit.error)
    except rocodec.Error as error:
        errors.append(str(error))
    return found, errors


def split(content, name="in"):
    return gathered(parts(Source(name, data=bytes(content)), CONTENTS))


def flipped(content, count):
    """Seeded changes of one bit. Without its first bytes, a file is not a container at all."""
    for bit in random.Random(1).sample(range(6 * 8, len(content) * 8), count):
        changed = bytearray(content)
        changed[bit // 8] ^= 1 << bit % 8
        yield bytes(changed)


@pytest.fixture
def short_pieces(monkeypatch):
    """So that a stream has several pieces, of which the first could go out too early."""
    monkeypatch.setattr(pieces, "_PIECE", 600)


@each_compressor
@pytest.mark.parametrize("inner", [STREAM, tar_of(MEMBERS)], ids=["stream", "tar"])
def test_a_changed_bit_gives_all_that_was_written_or_nothing(compress, inner, short_pieces):
    results = [split(changed) for changed in flipped(compress(inner), 400)]
    assert all((found, len(errors)) in ((STREAM, 0), (b"", 1)) for found, errors in results)
    assert sum(not found for found, _ in results) > 350


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_a_changed_bit_in_a_zip_neither_alters_nor_hides_a_member(method, short_pieces):
    kept_some = 0
    for changed in flipped(zip_of(MEMBERS, method), 500):
        found, errors = split(changed)
        assert found == b"".join(message for message in MESSAGES if message in found)
        assert errors or found == STREAM
        kept_some += bool(errors and found)
    assert kept_some > 200


def test_every_bit_of_a_zip_directory():
    content = zip_of({"no": MESSAGES[0], "on": MESSAGES[1]})
    for bit in range(content.index(b"PK\x01\x02") * 8, len(content) * 8):
        changed = bytearray(content)
        changed[bit // 8] ^= 1 << bit % 8
        found, errors = split(changed)
        assert errors or found == MESSAGES[0] + MESSAGES[1], bit


def through_a_pipe(content, path):
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()
    return path


def through_a_url(content, path):
    fsspec.filesystem("memory").pipe(str(path), content)
    return f"memory://{path}"


def through_a_file(content, path):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("route", [through_a_file, through_a_pipe, through_a_url])
@pytest.mark.parametrize("on_disk", [0, 1 << 30], ids=["unpacked twice", "spooled"])
def test_a_wrong_checksum_stops_every_route(route, on_disk, tmp_path, monkeypatch, short_pieces):
    monkeypatch.setattr(spool, "_IN_MEMORY", 100)
    monkeypatch.setattr(spool, "_ON_DISK", on_disk)
    good = gzip.compress(tar_of(MEMBERS))
    bad = good[:-8] + bytes(4) + good[-4:]
    assert len(list(rocodec.read_all(route(good, tmp_path / "good")))) == 6
    for n, call in enumerate(
        [lambda p: next(rocodec.read_all(p)), rocodec.read, rocodec.decode_many]
    ):
        with pytest.raises(rocodec.Error, match=f"bad{n}: .*damaged.*incorrect data check"):
            call(route(bad, tmp_path / f"bad{n}"))


def test_a_full_temporary_folder_costs_only_time(monkeypatch):
    def full(**options):
        raise OSError(28, "No space left on device")

    content = gzip.compress(STREAM * 50)
    monkeypatch.setattr(spool, "_IN_MEMORY", len(content))
    monkeypatch.setattr("tempfile.TemporaryFile", full)
    assert split(content) == (STREAM * 50, [])


def test_a_damaged_member_with_its_own_checksum_costs_only_itself():
    members = {name: gzip.compress(message) for name, message in MEMBERS.items()}
    members["one2.bufr"] = members["one2.bufr"][:-8] + bytes(8)
    found, (error,) = split(tar_of(members))
    assert found == STREAM.replace(MESSAGES[2], b"")
    assert error.startswith("in/one2.bufr: the compressed file is truncated or damaged")


@each_compressor
def test_joined_streams_are_read_to_the_end(compress):
    first, second = compress(MESSAGES[0]), compress(MESSAGES[1])
    for between in (b"", bytes(8)):
        assert split(first + between + second + between) == (MESSAGES[0] + MESSAGES[1], [])
    for rest in (b"?" + second[1:], second[:-1], second[:3]):
        found, (error,) = split(first + rest)
        assert (found, "truncated or damaged" in error) == (b"", True)


@each_compressor
def test_a_long_stream_is_unpacked_exactly(compress):
    content = STREAM + random.Random(2).randbytes(150_000).replace(b"7", b"8") + bytes(3 << 20)
    assert unpacked_bytes(Source("in", data=compress(content + STREAM))) == content + STREAM


def test_zstd_may_begin_with_a_frame_to_skip():
    skippable = b"\x50\x2a\x4d\x18\x04\0\0\0size"
    assert split(skippable + COMPRESSORS["zstd"](STREAM)) == (STREAM, [])


def test_zstd_names_its_extra_and_costs_only_its_member(monkeypatch):
    content = tar_of({"a": COMPRESSORS["zstd"](STREAM), "b": MESSAGES[0]})
    monkeypatch.setitem(sys.modules, "zstandard", None)
    found, (error,) = split(content)
    assert found == MESSAGES[0]
    assert "in/a: this needs zstandard" in error
    assert "rocodec[compression]" in error


HALVES = [dict(list(MEMBERS.items())[:3]), dict(list(MEMBERS.items())[3:])]


@pytest.mark.parametrize(
    "pack",
    [
        tar_of,
        lambda members: tar_of(members).rstrip(b"\0").ljust(3 * 1024 + 1024, b"\0"),
        lambda members: gzip.compress(tar_of(members)),
        zip_of,
    ],
    ids=["tar", "tar with no padding", "tar.gz", "zip"],
)
def test_joined_archives_are_read_to_the_end(pack):
    first, second = map(pack, HALVES)
    assert split(first + second) == (STREAM, [])
    assert unpacked_bytes(Source("in", data=first + second)) == STREAM
    assert split(first + second[:300])[1]


def test_joined_zips_are_not_taken_for_one_file():
    with pytest.raises(rocodec.Error, match="holds 2 files"):
        rocodec.roex.read(zip_of({"a": b"x"}) + zip_of({"b": b"y"}))


@pytest.mark.parametrize("member", range(6))
@pytest.mark.parametrize("blocks", [1, 2], ids=["header", "with its data"])
def test_a_zeroed_tar_header_is_an_error_and_the_rest_is_read(member, blocks):
    messages = [message + b" " * 300 for message in MESSAGES]  # Each takes two blocks.
    content = bytearray(tar_of(dict(zip(MEMBERS, messages, strict=True))))
    assert content[member * 1536 :].startswith(b"one")
    content[member * 1536 : member * 1536 + 512 * blocks] = bytes(512 * blocks)
    found, (error,) = split(content)
    assert found == b"".join(messages[:member] + messages[member + 1 :])
    assert (
        f"in: the tar archive is truncated or damaged: found zeros at byte {member * 1536:,}"
        in error
    )


def test_whole_members_that_are_zeroed_are_no_end_of_an_archive():
    content = bytearray(tar_of(MEMBERS))
    content[1024:3072] = bytes(2048)
    found, errors = split(content)
    assert (found, len(errors)) == (MESSAGES[0] + b"".join(MESSAGES[3:]), 1)
    assert split(bytes(10240), "in.tar")[1]


@pytest.mark.parametrize("size", [20_480, 102_400, 102_401])
def test_a_tar_that_ends_in_more_zeros_than_padding_has_lost_members(size):
    found, (error,) = split(tar_of(MEMBERS)[:2048].ljust(size, b"\0"))
    assert found == b"".join(MESSAGES[:2])
    assert "only zeros from byte 2,048 to the end" in error


@pytest.mark.skipif(not shutil.which("tar"), reason="needs tar")
@pytest.mark.parametrize("factor", [1, 7, 20, 32, 126, 128, 2048])
def test_the_padding_of_a_larger_record_is_no_loss(tmp_path, factor):
    (tmp_path / "a").write_bytes(STREAM)
    command = ["tar", "-b", str(factor), "-cf", "-", "a"]
    content = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert split(content) == (STREAM, [])
    assert factor < 20 or split(content * 2) == (STREAM * 2, [])


@pytest.mark.parametrize("size", [1_000, 200_000])
def test_a_plain_file_is_opened_once_and_hands_on_its_head(tmp_path, monkeypatch, size):
    (tmp_path / "a").write_bytes(content := b"CDF\x01".ljust(size, b"x"))
    (whole,) = units_of(tmp_path)
    opened, real = [], open
    monkeypatch.setattr("builtins.open", lambda *a, **k: opened.append(a[0]) or real(*a, **k))
    (unit,) = parts(whole.source, CONTENTS)
    assert (opened, unit.head) == ([str(tmp_path / "a")], content[:HEAD])
    assert unit.source.read() == content


@pytest.mark.parametrize("place", [3, 257, 1024 + 3, 1024 + 130])
def test_a_tar_header_with_a_wrong_checksum(place):
    content = bytearray(tar_of(MEMBERS))
    content[place] ^= 1
    found, (error,) = split(content, "in.tar")
    assert found == STREAM.replace(MESSAGES[place // 1024], b"")
    assert f"header at byte {place // 1024 * 1024:,}" in error


@pytest.mark.parametrize("size", [1024, 1024 + 100, 1024 + 600])
def test_a_cut_tar(size):
    found, (error,) = split(tar_of(MEMBERS)[:size])
    assert (found, "unexpected end of data" in error) == (MESSAGES[0], True)


@pytest.mark.skipif(not shutil.which("tar"), reason="needs the tar program")
@pytest.mark.parametrize("format", ["v7", "ustar", "oldgnu", "pax"])
def test_what_the_tar_program_writes(format, tmp_path):
    (tmp_path / "day").mkdir()
    rocodec.write(SMALL.replace(gnss_prn=9), tmp_path / "day/a.nc")
    (tmp_path / "day/b").write_bytes(STREAM)
    command = ["tar", "-cf", "-", f"--format={format}", "day", "--sort=name"]
    made = subprocess.run(command, cwd=tmp_path, capture_output=True)
    if made.returncode:
        pytest.skip("needs GNU tar")
    (tmp_path / "in").write_bytes(made.stdout * 2)
    assert [occ.gnss_prn for occ in rocodec.read_all(tmp_path / "in")] == [9, *range(1, 7)] * 2


def test_messages_on_an_open_pipe_come_out_as_they_arrive(monkeypatch):
    reading, writing = os.pipe()
    with open(reading) as stdin, open(writing, "wb", buffering=0) as feed:
        monkeypatch.setattr(sys, "stdin", stdin)
        watchdog = threading.Timer(20, feed.close)  # A reader that waits then fails the test.
        watchdog.start()
        units = units_of("-")
        try:
            feed.write(MESSAGES[0] + MESSAGES[1][:50])
            first = next(units)
            feed.write(MESSAGES[1][50:])
            second = next(units)
            assert not feed.closed
        finally:
            watchdog.cancel()
        assert (first.source.data, first.live, first.last) == (MESSAGES[0], True, False)
        assert (second.source.data, second.live) == (MESSAGES[1], True)
        assert second.before == (1, len(MESSAGES[0]))
        feed.write(MESSAGES[2])
        feed.close()
        assert [(unit.source.data, unit.last) for unit in units] == [(MESSAGES[2], True)]


@pytest.mark.parametrize("pack", [tar_of, zip_of, lambda m: gzip.compress(tar_of(m))])
def test_an_archive_that_trickles_in_is_still_an_archive(pack, monkeypatch):
    class Trickle(io.BufferedReader):
        def read1(self, size):
            return super().read1(min(size, 90))

    reading, writing = os.pipe()
    os.write(writing, pack(MEMBERS))
    os.close(writing)
    monkeypatch.setattr("rocodec._files.streams._PATIENCE", 0)
    with io.TextIOWrapper(Trickle(io.FileIO(reading))) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        names = [unit.source.name for unit in units_of("-")]
    assert names == [f"-/{name}" for name in MEMBERS]


def test_a_file_with_only_a_nil_bulletin_is_no_fault(tmp_path):
    (tmp_path / "in").write_bytes(b"\x01\r\r\n001\r\r\nIUTA14 EKMI 110327\r\r\nNIL=\r\r\n\x03")
    assert list(rocodec.read_all(tmp_path / "in")) == []


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda file: tar_of({"a": file})])
def test_hdf5_is_recognised_after_a_user_block(pack):
    file = b"BUFR\0\0\0\4".ljust(16 << 10) + b"\x89HDF\r\n\x1a\n" + bytes(200_000)
    (unit,) = parts(Source("in", data=pack(file)), CONTENTS)
    assert (unit.before, unit.source.data) == (None, file)
