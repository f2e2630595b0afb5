"""Files at URLs, through fsspec."""

import errno
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import IO, Any, TypeVar

from rocodec import _extras
from rocodec._errors import Error, printable

from .streams import buffered
from .trees import Child, Node

_T = TypeVar("_T")

#: What parts a web address from the path of a member in the archive there.
MEMBER_MARK = "#/"

#: Seconds to wait before each further try, when a web server is busy or drops the connection.
_PAUSES = (0.25, 1.0, 4.0)
#: A web server may be silent for so many seconds.
_SILENCE = ContextVar("silence", default=300.0)
#: A web address in which nothing needs quoting. Quoting it afresh could spoil its signature.
_QUOTED = re.compile(r"https?://(?:[\w.~:/?#@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})*", re.ASCII)
_HTTP_ERRORS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 410: errno.ENOENT}
#: In these stores a file appears only when its upload is complete, and folders need not be made.
_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "abfs", "abfss", "az", "oss", "memory"}
#: The names under which file systems give a file's version, and else the time of its last change.
_VERSIONS = ("ETag", "etag", "VersionId", "generation")
_TIMES = ("Last-Modified", "LastModified", "last_modified", "mtime", "modify", "created")


def is_web(url: str) -> bool:
    return url.startswith(("http://", "https://"))


def file_system(url: str) -> tuple[Any, str]:
    """Gives fsspec's file system, and the path in it. The open archive wants no credentials."""
    options = {"anon": True} if f"{url}/".startswith("s3://gnss-ro-data/") else {}
    if "?" in url and _QUOTED.fullmatch(url):
        options["encoded"] = True
    with remote(url):
        system, path = _extras.require("fsspec", "remote").core.url_to_fs(url, **options)
    return system, path


def need_this_process(urls: list[str]) -> bool:
    """Whether a new interpreter would lack one of the files, its file system or its settings."""
    if not urls:
        return False
    fsspec = _extras.require("fsspec", "remote")
    schemes = {link.partition("://")[0] for url in urls for link in url.split("::")}
    if "memory" in schemes or not schemes <= set(fsspec.available_protocols()):
        return True
    stored: dict[str, Any] = {}
    fsspec.config.set_conf_files(fsspec.config.conf_dir, stored)
    fsspec.config.set_conf_env(stored)
    return bool(fsspec.config.conf != stored)


@contextmanager
def remote(url: str) -> Iterator[None]:
    """Turns the exceptions of fsspec's back ends into an OSError that names the URL."""
    try:
        yield
    except (ImportError, MemoryError, Error):
        raise
    except Exception as error:
        raise _os_error(error, url) from None


def _os_error(error: BaseException, url: str) -> OSError:
    if is_web(url):
        # fsspec calls every failure a missing file, and keeps the true one as the cause.
        if isinstance(error, FileNotFoundError) and error.__cause__:
            error = error.__cause__
        status = getattr(error, "status", None)
        if isinstance(status, int) and status >= 400:
            busy = status in (408, 429) or status >= 500
            number = _HTTP_ERRORS.get(status, errno.EAGAIN if busy else errno.EIO)
            return OSError(number, printable(f"HTTP {status} {getattr(error, 'message', '')}"), url)
        if type(error).__name__ in ("ServerDisconnectedError", "ClientOSError"):
            return OSError(errno.EAGAIN, "The server dropped the connection", url)
        if isinstance(error, TimeoutError):
            return OSError(errno.ETIMEDOUT, "The server was silent for too long", url)
        if isinstance(error, FileNotFoundError):
            return OSError(errno.ENOENT, f"{os.strerror(errno.ENOENT)} (HTTP 404 Not Found)", url)
    if isinstance(error, FileNotFoundError | FileExistsError):
        number = errno.ENOENT if isinstance(error, FileNotFoundError) else errno.EEXIST
        return OSError(number, os.strerror(number), url)
    number = errno.EACCES if isinstance(error, PermissionError) else errno.EIO
    text = getattr(error, "strerror", None) if type(error) is OSError else None
    return OSError(number, printable(text or str(error) or repr(error)), url)


def _patiently(url: str, action: Callable[[], _T]) -> _T:
    """Tries again while a web server says that it is busy. The clients of stores do so already."""
    for pause in _PAUSES:
        try:
            with remote(url):
                return action()
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
        time.sleep(pause)
    try:
        with remote(url):
            return action()
    except BlockingIOError as error:
        raise OSError(errno.EIO, f"{error.strerror}, {len(_PAUSES) + 1} times", url) from None


@contextmanager
def download(url: str) -> Iterator[IO[bytes]]:
    """Opens a URL. Each read fetches, so it can fail as opening can, or give less than is asked."""
    if is_web(url) and MEMBER_MARK in url:  # The server would send all the members.
        raise Error(f"{url}: this is a member; give its archive, and choose it with --include")
    system, path = file_system(url)

    def read(size: int) -> bytes:
        with remote(url):
            return bytes(file.read(size))

    options = _in_one_request(system) if is_web(url) else {}
    file = _patiently(url, lambda: system.open(path, "rb", **options))
    with file:
        yield buffered(read)


def _in_one_request(system: Any) -> dict[str, object]:
    """The options with which a web server is asked once for a whole file, and needs no ranges."""
    # Any size spares the request that would ask for it.
    return {"block_size": 0, "size": -1, **_timeout(system)}


def _timeout(system: Any) -> dict[str, object]:
    """The option that ends a request to a silent web server, unless the user has set one."""
    if "timeout" in {**system.kwargs, **system.client_kwargs}:
        return {}
    # By default aiohttp ends a request after five minutes, even if bytes are still coming.
    aiohttp, seconds = _extras.require("aiohttp", "remote"), _SILENCE.get()
    return {"timeout": aiohttp.ClientTimeout(sock_connect=min(seconds, 30), sock_read=seconds)}


@contextmanager
def silence_limited(seconds: float) -> Iterator[None]:
    """Sets how long a web server may send nothing to this thread."""
    before = _SILENCE.set(seconds)
    try:
        yield
    finally:
        _SILENCE.reset(before)


def _info_from_the_web(system: Any, url: str) -> dict[str, Any]:
    """Asks for a file's size and version. fsspec's own `info` would take the timeout for itself."""
    sync = _extras.require("fsspec.asyn", "remote").sync
    return dict(sync(system.loop, partial(system._info, url, **_timeout(system))))


class Store:
    """The tree of files that a URL lies in."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._system, self.path = file_system(url)
        # fsspec keeps a file system, and its listings, for the whole process.
        self._system.invalidate_cache()

    def named(self) -> Node:
        """What the URL itself names. A file is found even where listing is denied."""
        if is_web(self._url):
            # A server may refuse this question and still give the file, so the download decides.
            about = {}
            with suppress(Exception):
                about = _info_from_the_web(self._system, self.path)
            return self._node(self._url, self.path, {**about, "type": "file"})
        return self.look(self.path)._replace(name=self._url)

    def look(self, path: str) -> Node:
        url, path = self._url_of(path), path.rstrip("/") or path
        with remote(url):
            about = self._system.info(path)
        if about["type"] == "file" and not about.get("size"):
            with suppress(Exception):  # Some tools mark a folder with an empty file of its name.
                if any(name.rstrip("/") != path for name in self._system.ls(path, detail=False)):
                    return self.folder(path)
        return self._node(url, path, about)

    def folder(self, path: str) -> Node:
        return Node(self._url_of(path), path.rstrip("/") or path, "folder")

    def children(self, folder: Node) -> Iterator[Child]:
        place = folder.place.rstrip("/")
        with remote(folder.name):
            listed = list(self._system.ls(folder.place, detail=True))
            # An S3 key with two slashes lies in a folder with no name, which cannot be listed.
            if self._url.startswith("s3") and any(
                (about["name"], about["type"]) == (f"{place}/", "directory") for about in listed
            ):
                below = self._system.find(place, detail=True).items()
                listed += [a for n, a in below if n.startswith(f"{place}//") and n[-1] != "/"]
            self._system.invalidate_cache()
        folders = {about["name"].rstrip("/") for about in listed if about["type"] == "directory"}
        found = []
        for about in sorted(listed, key=lambda about: about["name"].rstrip("/")):
            path = about["name"].rstrip("/")
            is_empty = about["type"] == "file" and not about.get("size")
            if path == place or (is_empty and (path in folders or path.endswith("_$folder$"))):
                continue  # This only marks a folder.
            url = self._url_of(path)
            found.append(Child(path.rpartition("/")[2], url, partial(self._listed, path, about)))
        return iter(found)

    def child(self, folder: Node, step: str) -> Child:
        path = f"{folder.place.rstrip('/')}/{step}" if folder.place else step
        return Child(step, self._url_of(path), partial(self.look, path))

    def _listed(self, path: str, about: dict[str, Any]) -> Node:
        if "::" in path:
            raise Error(f"{self._url}: fsspec would take the name {path} for a chain of URLs")
        return self._node(self._url_of(path), path, about)

    def _node(self, url: str, path: str, about: dict[str, Any]) -> Node:
        if about["type"] == "directory":
            return Node(url, path, "folder")
        size = about.get("size")
        version = next((str(about[key]) for key in _VERSIONS if about.get(key)), None)
        changed = next((f"{size} {about[key]}" for key in _TIMES if about.get(key)), None)
        is_file = about["type"] in ("file", "link") or about.get("islink")
        return Node(url, path, "file" if is_file else "other", size, version or changed)

    def _url_of(self, path: str) -> str:
        """Gives a listed path its host, and the URLs that this one is chained to."""
        first, *chain = self._url.partition("::")
        if self._system.storage_options.get("host"):
            server = "/".join(first.split("/")[:3])
            return f"{server}/{path.lstrip('/')}{''.join(chain)}"
        return str(self._system.unstrip_protocol(path)) + "".join(chain)


def is_folder(url: str) -> bool:
    try:
        return not is_web(url) and Store(url).named().kind == "folder"
    except OSError:  # Those who may only write cannot look, and writing reports any other fault.
        return False


def holds(url: str, content: bytes) -> bool | None:
    """Whether the file has this content, or None if there is no such file."""
    try:
        node = Store(url).named()
    except (FileNotFoundError, PermissionError):  # Where listing is denied, so is an absent key.
        return None
    if node.size != len(content):
        return False
    with download(url) as file:
        return file.read() == content


def make_folder(url: str) -> None:
    system, path = writable(url)
    if not _is_object_store(url):
        with remote(url):
            system.makedirs(path, exist_ok=True)


def writable(url: str) -> tuple[Any, str]:
    """Gives the file system and path of an output, and refuses a URL that cannot be written."""
    if is_web(url) or "::" in url:
        raise Error(f"{url}: such a URL cannot be written; give a path, or a store such as s3://")
    return file_system(url)


def upload(local: str, url: str, temporary_name: str, *, replace: bool) -> None:
    """Copies a file so that it appears whole or not at all."""
    system, path = writable(url)
    with remote(url):
        if _is_object_store(url):
            system.put_file(local, path, **({} if replace else {"mode": "create"}))
            return
        temporary = f"{path.rpartition('/')[0]}/{temporary_name}"
        try:
            system.put_file(local, temporary)
            system.invalidate_cache()
            if not replace and system.exists(path):
                raise FileExistsError(path)
            system.mv(temporary, path)
        except BaseException:
            with suppress(Exception):
                system.rm_file(temporary)
            raise


def remove(url: str) -> None:
    system, path = writable(url)
    with remote(url):
        system.rm_file(path)


def _is_object_store(url: str) -> bool:
    return url.partition("://")[0] in _OBJECT_STORES
