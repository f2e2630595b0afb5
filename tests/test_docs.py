"""The manual's Python examples run. Those of one page share their names."""

import re
from pathlib import Path

import pytest

from synthetic import granule

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["README.md", "docs/bufr.md", "docs/operating.md", "docs/products.md", "docs/roex.md"]


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path, monkeypatch):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    assert blocks
    monkeypatch.chdir(tmp_path)
    granule.write(tmp_path / "granule.nc")
    script = tmp_path / "examples.py"
    script.write_text("\n".join(blocks), "utf-8")
    exec(compile(script.read_text("utf-8"), script, "exec"), {"__name__": "examples"})
