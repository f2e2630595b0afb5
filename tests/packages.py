"""Installs each kind of package in a clean environment outside the checkout, and runs the main job.

The wheel is also installed with the oldest dependencies that `pyproject.toml` allows. The
installation from git takes the last commit, not the working tree.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

import judges
import rocodec
from synthetic import granule, ropp

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    subprocess.run(command, cwd=cwd, check=True)


def check(name, requirements, folder):
    venv.create(folder / name, with_pip=True)
    tools = folder / name / "bin"
    run(
        tools / "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        *requirements,
        cwd=folder,
    )
    run(tools / "rocodec", "encode", "in", "-o", f"{name}.bufr", cwd=folder)
    messages = judges.eccodes_messages(folder / f"{name}.bufr")
    for message, occ in zip(messages, rocodec.read_all(folder / "in"), strict=True):
        judges.assert_eccodes_reads(message, occ)
    print(f"{name}: installed, and ecCodes reads what it encodes", flush=True)


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    with tempfile.TemporaryDirectory() as temporary:
        folder, maturin = Path(temporary), Path(sys.executable).with_name("maturin")
        run(maturin, "build", "--release", "--locked", "--out", folder, cwd=ROOT)
        run(maturin, "sdist", "--out", folder, cwd=ROOT)
        (wheel,), (sdist,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
        (folder / "in").mkdir()
        granule.write(folder / "in/granule.nc")
        ropp.write(folder / "in/ropp.nc", ropp.profile(50))
        check("wheel", [wheel], folder)
        check("oldest", [wheel, *oldest], folder)
        check("sdist", [sdist], folder)
        check("git", [f"git+{ROOT.as_uri()}"], folder)
