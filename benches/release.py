"""A release, built into a scratch folder and kept running, as a peer to time or compare against."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

#: The first release, which the benchmarks are timed against.
COMMIT = "912df74"
ROOT = Path(__file__).resolve().parents[1]

#: Both sides run their statements with these names.
PRELUDE = """
import contextlib, os, warnings, rocodec, rocodec._cli
warnings.simplefilter("ignore")

def command(*arguments):
    null = open(os.devnull, "w")
    with null, contextlib.redirect_stdout(null), contextlib.redirect_stderr(null):
        try:
            rocodec._cli.main(list(map(str, arguments)))
        except SystemExit as end:
            assert end.code == 0, (arguments, end.code)
"""
_SERVE = """
import sys
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""


def built(commit=COMMIT):
    """The folder that has the release's package. It is built once, with its own release profile."""
    scratch = ROOT / "target" / commit
    if not (scratch / "site" / "rocodec").is_dir():
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(scratch / "source", filter="data")
        install = ["pip", "install", "--quiet", "--no-deps", "--target", scratch / "site"]
        subprocess.run([sys.executable, "-m", *install, scratch / "source"], check=True)
    return scratch / "site"


def environment(commit=COMMIT):
    return os.environ | {"PYTHONPATH": str(built(commit))}


class Release(subprocess.Popen):
    """Calling it runs one line of Python there, and waits for the end."""

    def __init__(self, commit=COMMIT):
        command = [sys.executable, "-c", PRELUDE + _SERVE]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__(command, env=environment(commit), text=True, bufsize=1, **pipes)
        self(f"assert rocodec.__file__.startswith({str(built(commit))!r})")

    def __call__(self, statement):
        self.stdin.write(statement + "\n")
        assert self.stdout.readline(), f"the release failed at: {statement}"
