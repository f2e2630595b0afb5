"""The manual's Python examples run. Those of one page share their names."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from synthetic import granule

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    "README.md",
    *(f"docs/{n}.md" for n in ("analysis", "bufr", "operating", "products", "roex")),
]


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path, monkeypatch):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    assert blocks
    monkeypatch.chdir(tmp_path)
    granule.write(tmp_path / "granule.nc")
    script = tmp_path / "examples.py"
    script.write_text("\n".join(blocks), "utf-8")
    exec(compile(script.read_text("utf-8"), script, "exec"), {"__name__": "examples"})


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
