"""URLs, where fsspec does not behave as a plain file would."""

import io
import zipfile

import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem

import rocodec
from rocodec.testing import example

MESSAGE = rocodec.encode(example())


class Stingy(io.BytesIO):
    """Gives little at a time, as an HTTP stream does, and then may lose its connection."""

    def read(self, size=-1):
        if self.tell() > 2 * len(MESSAGE):
            raise LookupError("the connection was lost")
        return super().read(min(size, 1))


class Hosted(LocalFileSystem):
    """Local files behind a host's name, which paths lack as they do for FTP. It has no socket."""

    protocol = "hosted"

    @classmethod
    def _strip_protocol(cls, path):
        return fsspec.utils.infer_storage_options(path)["path"]

    @staticmethod
    def _get_kwargs_from_urls(path):
        return {"host": fsspec.utils.infer_storage_options(path).get("host")}

    def _open(self, path, mode, **options):
        assert self.storage_options["host"] == "host.invalid"
        with open(path, mode) as file:
            return Stingy(file.read())


@pytest.fixture
def hosted(tmp_path):
    fsspec.register_implementation("hosted", Hosted)
    return f"hosted://host.invalid{tmp_path}"


def test_a_listing_keeps_its_host_and_short_reads_are_filled(tmp_path, hosted):
    rocodec.write(rocodec.thin(example(), 3), tmp_path / "a.nc")
    (tmp_path / "b").write_bytes(MESSAGE)
    assert len(list(rocodec.read_all(hosted))) == 2


def test_a_read_that_fails_names_its_url(tmp_path, hosted):
    (tmp_path / "a").write_bytes(MESSAGE * 3)
    with pytest.raises(OSError, match="connection was lost") as caught:
        list(rocodec.read_all(f"{hosted}/a"))
    assert caught.value.filename == f"{hosted}/a"


def test_a_chain_of_urls_is_kept_and_a_listed_name_cannot_start_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("one", MESSAGE)
    assert len(list(rocodec.read_all(f"zip://*::file://{tmp_path}/a.zip"))) == 1
    (tmp_path / "b::memory").write_bytes(MESSAGE)
    with pytest.raises(rocodec.Error, match="for a chain of URLs"):
        list(rocodec.read_all(f"local://{tmp_path}"))


def test_the_members_of_an_archive_at_a_url_are_counted_as_on_disk(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in "ab":
            archive.writestr(name, MESSAGE)
    summary = rocodec.bulk.encode(f"local://{tmp_path}/a.zip", tmp_path / "out")
    assert (summary.inputs, summary.written) == (2, 2)


@pytest.mark.parametrize(
    ("url", "is_anonymous"),
    [("s3://gnss-ro-data", True), ("s3://gnss-ro-data/a", True), ("s3://gnss-ro-data-2/a", False)],
)
def test_the_public_bucket_is_read_without_credentials(monkeypatch, url, is_anonymous):
    asked = []

    def url_to_fs(url, **options):
        asked.append(options)
        raise OSError("This stands in for the network.")

    monkeypatch.setattr("fsspec.core.url_to_fs", url_to_fs)
    with pytest.raises((OSError, rocodec.Error), match="stands in for the network"):
        list(rocodec.read_all(url))
    assert asked == [{"anon": True} if is_anonymous else {}]
