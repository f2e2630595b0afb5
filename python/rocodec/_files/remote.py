"""Files at URLs, through fsspec."""

import errno
import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from rocodec import _extras
from rocodec._errors import Error, printable

from .archives import buffered, is_hidden


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's, and the path in it. The open archive wants no credentials."""
    options = {"anon": True} if url.startswith("s3://gnss-ro-data/") else {}
    with remote(url):
        system, path = _extras.require("fsspec", "remote").core.url_to_fs(url, **options)
    return system, path


@contextmanager
def download(url: str) -> Iterator[IO[bytes]]:
    """fsspec fetches at each read, which can fail as opening can, or give less than is asked."""
    system, path = file_system(url)

    def read(size: int) -> Any:
        with remote(url):
            return file.read(size)

    with remote(url):
        file = system.open(path, "rb")
    with file:
        yield buffered(read)


@contextmanager
def remote(url: str) -> Iterator[None]:
    """Each of fsspec's back ends has exceptions of its own, and few of them name the URL."""
    try:
        yield
    except ImportError:
        raise
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), url) from None
    except Exception as cause:
        raise OSError(errno.EIO, printable(str(cause) or repr(cause)), url) from None


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-z][a-z0-9+]+://", path))


def expand(url: str) -> list[str]:
    """The files behind a URL, which may be a folder or a glob."""
    system, path = file_system(url)
    with remote(url):
        system.invalidate_cache()  # fsspec keeps a file system, and its listings, for the process
        if url.startswith("http") or not (glob.has_magic(path) or system.isdir(path)):
            return [url]
        found = (system.glob if glob.has_magic(path) else system.find)(path, detail=True)
    files = sorted(n for n, about in found.items() if about["type"] == "file" and not is_hidden(n))
    if not files:
        raise FileNotFoundError(errno.ENOENT, "No file matches", url)
    if chained := next((name for name in files if "::" in name), None):
        raise Error(f"{url}: fsspec would take the name {chained} for a chain of URLs")
    # A listing's paths lack the host, and the URLs that this one is chained to.
    first, *chain = url.partition("::")
    if system.storage_options.get("host"):
        server = "/".join(first.split("/")[:3])
        return [f"{server}/{name.lstrip('/')}{''.join(chain)}" for name in files]
    return [system.unstrip_protocol(name) + "".join(chain) for name in files]
