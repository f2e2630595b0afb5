"""S3 and HTTP behave like local files. Both servers are the tests' own, on the loopback address."""

import collections
import errno
import gzip
import http.server
import logging
import os
import pathlib
import re
import socket
import threading
import types
import uuid

import boto3
import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import rocodec
from rocodec import bulk
from rocodec._files import listing, remote
from rocodec._files.location import Location
from rocodec.testing import example
from synthetic.packed import tar_of, zip_of

OCC = rocodec.thin(example(), 3)


def message(prn):
    return rocodec.encode(OCC.replace(gnss_prn=prn))


def versions_of(*urls):
    return [entry.version for entry in listing.entries(Location.each(urls))]


def prns(paths):
    return [occ.gnss_prn for occ in rocodec.read_all(paths)]


def serve(server):
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    return f"http://127.0.0.1:{server.server_address[1]}"


@pytest.fixture(scope="module")
def moto():
    """Refuses each request whose method and query hold a text in `denied`."""
    application, denied = DomainDispatcherApplication(create_backend_app), []

    def guarded(request, respond):
        if any(text in f"{request['REQUEST_METHOD']} {request['QUERY_STRING']}" for text in denied):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("403 Forbidden", [("Content-Type", "application/xml")])
            return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]
        return application(request, respond)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, guarded, threaded=True)
    yield serve(server), denied
    server.shutdown()


@pytest.fixture
def s3(moto, monkeypatch, tmp_path):
    endpoint, denied = moto
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, os.devnull)
    options = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    client = boto3.client(
        "s3",
        "us-east-1",
        endpoint_url=endpoint,
        aws_access_key_id="dummy",
        aws_secret_access_key="dummy",
    )
    client.create_bucket(Bucket=(bucket := uuid.uuid4().hex))

    def put(files):
        for key, content in files.items():
            client.put_object(Bucket=bucket, Key=key, Body=content)

    def stored():
        keys = [item["Key"] for item in client.list_objects_v2(Bucket=bucket).get("Contents", [])]
        return {key: client.get_object(Bucket=bucket, Key=key)["Body"].read() for key in keys}

    yield types.SimpleNamespace(url=f"s3://{bucket}", put=put, stored=stored, denied=denied)
    denied.clear()


def test_folders_and_globs_in_a_bucket(s3):
    markers = dict.fromkeys(["in/", "in/d1/", "in/empty/", "in/d2", "in/d2_$folder$"], b"")
    files = {"in/d1/a": 1, "in/d2/deep/b": 2, "in/e[1]": 3, "in/.hidden/c": 4, "in/d1/.d": 5}
    s3.put({**markers, **{key: message(prn) for key, prn in files.items()}, "in/README": b"text"})
    for given in ("", "/in", "/in/", "/in/*", "/**"):
        assert prns(s3.url + given) == [1, 2, 3], given
    assert prns([f"{s3.url}/in/d?", f"{s3.url}/*/d2/**/b", f"{s3.url}/in/d2"]) == [1, 2, 2, 2]
    assert prns([f"{s3.url}/in/e[1]", f"{s3.url}/in/empty", f"{s3.url}/in/.hidden"]) == [3, 4]
    summary = rocodec.bulk.encode(f"{s3.url}/in", f"{s3.url}/in/d1/", exclude="e*")
    assert (summary.inputs, prns(f"{s3.url}/in/d1/oc_*")) == (1, [2])
    for absent in ("/absent", "/absent/*", "/in/x*", "x/key"):
        with pytest.raises(FileNotFoundError) as caught:
            prns(s3.url + absent)
        assert caught.value.filename == s3.url + absent


def test_keys_with_two_slashes_do_not_vanish(s3):
    s3.put({"in//a": message(1), "in/b": message(2), "in/c//d": message(3)})
    assert prns(f"{s3.url}/in") == [1, 2, 3]


def test_an_exact_key_is_read_where_listing_is_denied(s3):
    s3.put({"in/a": message(1)})
    s3.denied.append("list-type")
    assert prns(f"{s3.url}/in/a") == [rocodec.read(f"{s3.url}/in/a").gnss_prn] == [1]
    with pytest.raises(PermissionError, match="Access Denied"):
        prns(f"{s3.url}/in/*")
    rocodec.write(OCC, f"{s3.url}/out.bufr")
    rocodec.write(OCC, f"{s3.url}/out/", format="bufr")
    s3.denied.clear()
    assert list(s3.stored().values()) == [message(1), *[rocodec.encode(OCC)] * 2]


def test_a_key_s_version_follows_its_content(s3):
    versions = []
    for prn in (1, 1, 2):
        s3.put({"in/a": message(prn)})
        (version,) = set(versions_of(f"{s3.url}/in", f"{s3.url}/in/a"))
        versions.append(version)
    assert versions[0] == versions[1] != versions[2]


def test_files_and_folders_are_written_to_a_bucket(s3):
    assert rocodec.write(OCC, f"{s3.url}/day.bufr") == [f"{s3.url}/day.bufr"]
    occs, stem = [OCC.replace(software_id=n) for n in range(3)], rocodec.names.ropp_id(OCC).lower()
    names = [f"out/{stem}{number}.bufr" for number in ("", "_2", "_3")]
    urls = [f"{s3.url}/{name}" for name in names]
    for given in ("out/", "out"):  # The second run finds its own files.
        assert rocodec.write(occs[:2], f"{s3.url}/{given}", format="bufr") == urls[:2]
    assert rocodec.write(occs[2], f"{s3.url}/out", format="bufr") == urls[2:]
    with pytest.raises(FileExistsError):
        remote.upload(__file__, urls[0], ".part", replace=False)
    expected = dict(zip(names, map(rocodec.encode, occs), strict=True))
    assert s3.stored() == {"day.bufr": rocodec.encode(OCC), **expected}
    assert os.listdir() == []


def test_a_key_is_written_whole_or_not_at_all(s3):
    def failing():
        yield from [OCC] * 3000
        raise LookupError

    s3.put({"day.bufr": b"old"})
    with pytest.raises(LookupError):
        rocodec.write(failing(), f"{s3.url}/day.bufr")
    with pytest.raises(FileNotFoundError, match="absent/day"):
        rocodec.write(OCC, f"{s3.url}absent/day.bufr")
    s3.denied.append("PUT")
    with pytest.raises(PermissionError, match=r"day\.bufr"):
        rocodec.write(OCC, f"{s3.url}/day.bufr")
    assert s3.stored() == {"day.bufr": b"old"}


def test_a_server_that_shows_unfinished_files_gets_a_hidden_one_first(tmp_path):
    class Shaky(LocalFileSystem):
        protocol = "shaky"

        @classmethod
        def _strip_protocol(cls, path):
            return path.removeprefix("shaky://")

        def put_file(self, local, path, **options):
            super().put_file(local, path)
            if "lost" in path:
                raise LookupError("the connection was lost")

    fsspec.register_implementation("shaky", Shaky, clobber=True)
    (path,) = rocodec.write(OCC, f"shaky://{tmp_path}/out/", format="bufr")
    with pytest.raises(OSError, match="connection was lost"):
        rocodec.write(OCC, f"shaky://{tmp_path}/out/lost.bufr")
    assert os.listdir(tmp_path / "out") == [os.path.basename(path)]


@pytest.fixture
def web(monkeypatch):
    """Knows no ranges. A path's list of `statuses` is used up before its file is sent."""
    files, statuses, gets = {}, collections.defaultdict(list), collections.Counter()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            if self.path.startswith("/plain") or statuses[self.path]:
                return self.send_error(405)
            if self.path not in files:
                return self.send_error(404)
            self.start(self.path)

        def do_GET(self):
            gets[self.path] += 1
            if statuses[self.path]:
                status = statuses[self.path].pop(0)
                return self.send_error(status) if status else None
            if self.path not in files:
                return self.send_error(404)
            self.start(self.path)
            self.wfile.write(files[self.path])

        def start(self, path):
            self.send_response(200)
            if not path.startswith("/plain"):
                self.send_header("Content-Length", len(files[path]) + 9 * (path == "/cut"))
                self.send_header("ETag", '"v1"')
            self.end_headers()

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(remote, "_PAUSES", (0, 0, 0))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        yield types.SimpleNamespace(url=serve(server), files=files, statuses=statuses, gets=gets)
        server.shutdown()


@pytest.mark.parametrize(
    ("status", "number"),
    [
        (401, errno.EACCES),
        (403, errno.EACCES),
        (404, errno.ENOENT),
        (400, errno.EIO),
        (500, errno.EIO),
        (503, errno.EIO),
    ],
)
def test_http_statuses_are_told_apart(web, status, number):
    web.statuses["/a"] = [status] * 20
    for read in (prns, rocodec.decode_many):
        web.gets.clear()
        with pytest.raises(OSError, match=f"HTTP {status} {http.HTTPStatus(status).phrase}") as e:
            read(f"{web.url}/a")
        assert (e.value.errno, e.value.filename) == (number, f"{web.url}/a")
    assert web.gets["/a"] == (4 if status >= 500 else 1)


@pytest.mark.parametrize("statuses", [[503], [502, 429, 500], [None] * 3], ids=str)
def test_a_busy_server_is_asked_again(web, statuses):
    web.files["/a"], web.statuses["/a"] = message(1), list(statuses)
    assert rocodec.read(f"{web.url}/a").gnss_prn == 1


@pytest.mark.parametrize("path", ["/a?query=[1]", "/plain"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zip_of({"a": data}, 0)])
def test_a_server_needs_neither_ranges_nor_sizes(web, path, pack):
    web.files[path.replace("[1]", "%5B1%5D")] = pack(message(1) + b" " * (6 << 20) + message(2))
    assert prns(web.url + path) == [1, 2]
    assert len(rocodec.decode_many(web.url + path)) == 2


def test_a_download_that_is_cut_short_fails(web):
    web.files["/cut"] = message(1)
    with pytest.raises(OSError, match="/cut"):
        prns(f"{web.url}/cut")


def test_a_web_file_s_version_and_that_none_is_written(web):
    web.files["/a"] = web.files["/plain"] = message(1)
    assert versions_of(f"{web.url}/a", f"{web.url}/plain") == ['"v1"', None]
    with pytest.raises(rocodec.Error, match="cannot be written"):
        rocodec.write(OCC, f"{web.url}/out.bufr")


PACKERS = {
    "day.tar": tar_of,
    "day.tar.gz": lambda members: gzip.compress(tar_of(members)),
    "day.zip": zip_of,
}
#: A signature may hold a slash.
QUERY = "?Expires=1&Signature=a/b"


def members(*prns):
    """Each is north of the one before, by ten degrees."""
    occs = (OCC.replace(gnss_prn=prn, latitude=10 * prn) for prn in prns)
    return {f"d/{occ.gnss_prn}.bufr": rocodec.encode(occ) for occ in occs}


def encoded(source, **options):
    bulk.encode(source, "out.bufr", **options)
    return prns("out.bufr")


def listed():
    return [line.rpartition(",")[2] for line in pathlib.Path("c.csv").read_text().splitlines()[1:]]


@pytest.fixture(params=["web", "web with a query", "memory", "s3"])
def publish(request, monkeypatch, tmp_path):
    """Stores a file, and gives its URL."""
    monkeypatch.chdir(tmp_path)
    kind, folder = request.param, f"memory://{uuid.uuid4().hex}"
    server = None if kind == "memory" else request.getfixturevalue(kind.split()[0])

    def publish(name, content):
        if kind == "memory":
            fsspec.filesystem("memory").pipe(f"{folder}/{name}", content)
            return f"{folder}/{name}"
        if kind == "s3":
            server.put({name: content})
        else:
            name += QUERY * ("query" in kind)
            server.files[f"/{name}"] = content
        return f"{server.url}/{name}"

    return publish


@pytest.mark.parametrize("name", PACKERS)
def test_an_archive_at_a_url_is_catalogued_as_on_disk(publish, name):
    url = publish(name, PACKERS[name](members(1, 2, 3) | {"README": b"text"}))
    summary = bulk.index(url, "c.csv")
    assert (summary.inputs, summary.passed_over) == (3, 1)
    assert encoded("c.csv") == [1, 2, 3]
    assert encoded("c.csv", select=bulk.Selection(area="-180,15,180,25")) == [2]
    assert encoded("c.csv", include=f"{name}/d/3.*") == encoded(url, include=f"{name}/d/3.*") == [3]
    publish(name, PACKERS[name](members(2, 3, 4)))
    with pytest.raises(rocodec.Error, match=r"d/1\.bufr: this file is in c\.csv, but has gone"):
        encoded("c.csv")
    bulk.index(url, "c.csv", exclude="2.bufr")
    assert len(listed()) == 4
    bulk.index(url, "c.csv")
    assert (encoded("c.csv"), len(listed())) == ([2, 3, 4], 3)


@pytest.mark.parametrize("as_released", ["{url}", "{url}/{member}", "{url}|{url}/{member}"])
@pytest.mark.parametrize("by_list", [False, True])
def test_a_release_s_catalogue_of_an_archive_at_a_url(publish, as_released, by_list):
    url = publish("day.tar", tar_of(members(1, 2, 3)))
    bulk.index(url, "c.csv")
    current = (catalogue := pathlib.Path("c.csv")).read_text()
    cell = as_released.format(url=url, member=r"\1")
    catalogue.write_text(re.sub(rf"{re.escape(url)}#?/(.*)", cell, current))
    assert encoded("c.csv") == [1, 2, 3]
    assert encoded("c.csv", select=bulk.Selection(area="-180,15,180,25")) == [2]
    bulk.index(url, "c.csv", include="1.bufr")  # This leaves both spellings.
    assert encoded("c.csv") == [1, 2, 3]
    pathlib.Path("names").write_text(url)
    bulk.index("@names" if by_list else url, "c.csv")
    assert catalogue.read_text() == current


def test_a_web_server_is_asked_once_for_each_file_of_a_catalogue(web, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    web.files[f"/a/day.zip{QUERY}"] = zip_of(members(1, 2))
    web.files["/a/day.tar"] = tar_of(members(3, 4))
    web.files["/get?file=day.tar"] = tar_of(members(5, 6))
    web.files["/a/b/plain"] = message(7)
    assert bulk.index([web.url + path for path in web.files], "c.csv").inputs == 7
    assert encoded("c.csv") == [1, 2, 3, 4, 5, 6, 7]
    assert web.gets == dict.fromkeys(web.files, 2)
    web.statuses[f"/a/day.zip{QUERY}"] = [403] * 9
    with pytest.warns(rocodec.DataWarning):
        (error,) = bulk.encode("c.csv", "out.bufr", errors="skip").errors
    assert error == f"{web.url}/a/day.zip{QUERY}: HTTP 403 Forbidden"


def test_a_folder_that_is_named_like_an_archive_is_none(publish, web):
    web.files["/day.zip"] = b"<html>A list of files</html>"
    bulk.index(publish("day.zip/a", message(1)), "c.csv")
    assert encoded("c.csv") == [1]


def test_what_has_left_a_bucket_s_folder_leaves_the_catalogue(s3):
    files = {"a.tar": tar_of(members(1, 2)), "b": message(3), ".c": message(4), "d": message(5)}
    s3.put({f"in/{name}": content for name, content in files.items()} | {"in2": message(6)})
    bulk.index([f"{s3.url}/{name}" for name in ("in", "in/.c", "in2")], "c.csv")
    fsspec.filesystem("s3").rm([f"{s3.url}/in/a.tar", f"{s3.url}/in/b"])
    bulk.index(f"{s3.url}/in", "c.csv")
    assert encoded("c.csv") == [4, 5, 6]


def test_indexing_some_rows_of_a_catalogue_removes_no_other_member(publish):
    bulk.index(publish("day.tar", tar_of(members(1, 2))), "c.csv")
    pathlib.Path("one.csv").write_text(pathlib.Path("c.csv").read_text().rsplit("\n", 2)[0])
    bulk.index("one.csv", "c.csv")
    assert encoded("c.csv") == [1, 2]


def test_a_member_is_named_once_in_an_error_and_is_no_input(web):
    web.files[f"/day.tar{QUERY}"] = tar_of({"a.zip": zip_of({"b": message(1)[:-9]})})
    member = f"{web.url}/day.tar{QUERY}#/a.zip/b"
    with pytest.raises(rocodec.Error, match=f"^{re.escape(member)}: (?!.*day.tar)"):
        rocodec.read(web.url + f"/day.tar{QUERY}")
    with pytest.raises(rocodec.Error, match="this is a member; give its archive"):
        prns(member)


def test_a_query_does_not_hide_what_a_file_s_name_says(web):
    path = f"/bfrPrf_S117.2024_bufr{QUERY}"
    web.files[path] = rocodec.encode(OCC.replace(satellite_id=269))
    assert rocodec.read(web.url + path).satellite_sub_id == 117


def test_a_signed_query_is_sent_as_it_is(web):
    web.files[path := "/a?credential=A%2F2024&time=12%3A00&sign=%7E"] = message(1)
    assert rocodec.read(web.url + path).gnss_prn == 1


def test_a_silent_server_fails_at_the_time_limit(run, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/day.tar"
        (good := tmp_path / "good").write_bytes(message(1))
        result = run("encode", url, good, "-o", "-", "--time-limit", "1")
    assert (result.exit_code, result.stdout_bytes) == (1, message(1))
    assert f"{url}: The server was silent for too long" in result.stderr
