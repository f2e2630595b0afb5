"""The manual's Python and shell examples run. Those of one page share names and files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rocodec
from synthetic import granule

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(?ms)^```(python|sh)\n(.*?)^```")
PAGES = [
    str(path.relative_to(ROOT))
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(path.read_text("utf-8"))
]


def provide(folder):
    """The files that the manual supposes its reader to have."""
    (folder / "incoming").mkdir()
    granule.write(folder / "granule.nc")
    shutil.copy(folder / "granule.nc", folder / "incoming")
    shutil.make_archive(folder / "day", "gztar", folder / "incoming")
    rocodec.write(rocodec.read(folder / "granule.nc"), folder / "old.bufr", format="bufr")


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    if page not in ("README.md", "docs/index.md"):  # These are for a reader who has nothing.
        provide(tmp_path)
    names = {"__name__": "examples"}
    for index, (language, block) in enumerate(BLOCK.findall((ROOT / page).read_text("utf-8"))):
        if language == "python":
            (script := tmp_path / f"example{index}.py").write_text(block, "utf-8")
            exec(compile(block, script, "exec"), names)
        elif not block.startswith(("make ", "pip ")):  # CI and `make packages` run those.
            done = subprocess.run(["sh", "-ec", block], capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr


def example(name, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_example_scripts(tmp_path):
    (tmp_path / "in").mkdir()
    for seed, hour in enumerate((1, 2, 2)):
        time = {"data/occultation/utc_georef_abstime": 3600 * hour}
        granule.write(tmp_path / f"in/{seed}.nc", time, seed=seed)
    assert "2 written, 1 repeats" in example("pipeline.py", tmp_path / "in", tmp_path / "day")
    assert example("monitoring.py", tmp_path / "day").split()[-4:-1] == ["Metop-D", "2", "0"]
    assert "holds" in example("property_test.py")
