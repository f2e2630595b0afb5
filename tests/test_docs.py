"""The manual's examples run as written, and print what the manual shows.

The examples of one page share names and files, and start in an empty folder. A `text` block right
after an example is its output. Run this file as a script, with pages or without, to write those.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import pytest

from synthetic import granule

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"(?ms)^```(python|sh)\n(.*?)^```\n(?:\n?^```text\n(.*?)^```\n)?")
PAGES = [
    str(path.relative_to(ROOT))
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if EXAMPLE.search(path.read_text("utf-8"))
]


def output_of(language, code, names):
    """Standard output and standard error together. A warning is shown by its class and text."""
    if language == "sh":
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(["sh", "-ec", code], text=True, **pipes)
        assert done.returncode == 0, done.stdout
        return done.stdout
    (script := Path(f".example{len(names)}.py").resolve()).write_text(code, "utf-8")
    with contextlib.redirect_stdout(io.StringIO()) as out, warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        exec(compile(code, script, "exec"), names)
    return out.getvalue()


def tidy(text):
    return "".join(f"{line.rstrip()}\n" for line in text.strip("\n").splitlines())


def is_shown(output, shown):
    """Whether the manual shows this output. A line of three dots stands for any number of lines."""
    lines = tidy(shown).splitlines(keepends=True)
    pattern = "".join("(?:.*\n)*" if line == "...\n" else re.escape(line) for line in lines)
    return re.fullmatch(pattern, output) is not None


def with_true_outputs(page):
    names = {"__name__": "examples"}

    def again(example):
        language, code, shown = example.groups("")
        if code.startswith(("make ", "pip ")):  # CI and `make packages` run those.
            return example[0]
        if is_shown(output := tidy(output_of(language, code, names)), shown):
            return example[0]
        source = f"```{language}\n{code}```\n"
        return f"{source}\n```text\n{output}```\n" if output else source

    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, PATH=path, PYTHONUNBUFFERED="1"),
    ):
        return EXAMPLE.sub(again, (ROOT / page).read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES)
def test_examples(page):
    assert with_true_outputs(page) == (ROOT / page).read_text("utf-8")


def example(name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_example_scripts(tmp_path):
    (tmp_path / "in").mkdir()
    for number, hour in enumerate((1, 2, 2)):
        time = {"data/occultation/utc_georef_abstime": 3600 * hour}
        granule.write(tmp_path / f"in/{number}.nc", time, seed=hour)
    assert "2 written, 1 repeats" in example("pipeline.py", tmp_path / "in", tmp_path / "day")
    assert example("monitoring.py", tmp_path / "day").split()[-4:-1] == ["Metop-D", "2", "0"]
    assert "holds" in example("property_test.py")
    assert "cycles/2024032012.nc is ready" in example("demo.py")


def test_the_systemd_unit_s_command(tmp_path):
    command = re.search(r"(?m)^ExecStart=(.*)", (ROOT / "docs/recipes.md").read_text("utf-8"))[1]
    (tmp_path / "incoming").mkdir()
    granule.write(tmp_path / "incoming/granule.nc")
    with subprocess.Popen([sys.executable, "-m", *command.split()], cwd=tmp_path) as service:
        deadline = time.monotonic() + 60
        while not list(tmp_path.glob("outgoing/*.bufr")) and time.monotonic() < deadline:
            time.sleep(0.1)
        service.terminate()
    (bulletin,) = tmp_path.glob("outgoing/*.bufr")
    assert (service.returncode, b"14 EGRR " in bulletin.read_bytes()[:40]) == (0, True)


if __name__ == "__main__":
    for page in sys.argv[1:] or PAGES:
        (ROOT / page).write_text(with_true_outputs(page), "utf-8")
