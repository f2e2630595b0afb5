"""Runs every case of cases.toml with a release and with the working tree, and shows what differs.

Both sides work in the same folder, one after the other, so paths need no normalising. What a case
left stays under target/compare: the release's as a cache, and the tree's if it differs.
"""

import argparse
import difflib
import hashlib
import importlib.metadata
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

from filelock import FileLock

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
sys.path.append(str(ROOT / "benches"))

import release  # noqa: E402

COMMIT = "ff3b438"
SHARED = ROOT.parent / "shared"
#: A line for each case whose differences from the release were read, and are meant.
ACCEPTED = HERE / "accepted.txt"
SCRATCH = ROOT / "target" / "compare"
#: What would make two runs differ, or would start threads before a fork.
SETTLED = {"PYTHONHASHSEED": "0", "COLUMNS": "100", "OPENBLAS_NUM_THREADS": "1"}
#: Without this, each step might compile again what it imports on use.
BYTECODE = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(SCRATCH / "bytecode")}


def expand(matrix):
    """Gives each case once for every combination of the sets that it names as `<set>`."""
    sets = dict(matrix["sets"])
    for name, patterns in matrix["files"].items():
        found = [path for pattern in patterns for path in sorted(SHARED.glob(pattern))]
        names = [str(path.relative_to(SHARED)) for path in found]
        sets[name] = [name for name in names if name not in matrix["hanging"]]
    for line in "\n".join(matrix["cases"].values()).splitlines():
        names = list(dict.fromkeys(re.findall(r"<(\w+)>", line)))
        for values in itertools.product(*(sets[name] for name in names)):
            case = line
            for name, value in zip(names, values, strict=True):
                case = case.replace(f"<{name}>", value)
            if case:
                yield case


def digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def cache_key():
    """Sums up all that a result of the release depends on, apart from the case's text."""
    code = [HERE / "side.py", HERE / "inputs.py"]
    inputs = sorted([*SHARED.glob("data/*/*"), *SHARED.glob("faults/*")])
    packages = sorted({(found.name, found.version) for found in importlib.metadata.distributions()})
    return digest([COMMIT, ROOT, packages, [(path, path.read_bytes()) for path in code + inputs]])


def run_side(package, pyproject, cases, results, made):
    """Runs cases with the package in that folder, and leaves a folder in `results` for each."""
    job = {
        "package": str(package),
        "scripts": tomllib.loads(pyproject)["project"]["scripts"],
        "links": {"data": str(SHARED / "data"), "faults": str(SHARED / "faults"), "made": made},
        "work": str(SCRATCH / "work"),
        "cases": {case: str(results / digest(case)) for case in cases},
    }
    results.mkdir(parents=True, exist_ok=True)
    environment = os.environ | SETTLED | BYTECODE | {"PYTHONPATH": str(package)}
    command = [sys.executable, HERE / "side.py"]
    subprocess.run(command, input=json.dumps(job), text=True, env=environment, check=True)


def run_both(cases, against_itself):
    """Gives the folders of the release's results and of the tree's."""
    site, cache, tree = release.built(COMMIT), SCRATCH / f"release-{cache_key()}", SCRATCH / "tree"
    for stale in {*SCRATCH.glob("release-*"), *SCRATCH.glob("tree")} - {cache}:
        shutil.rmtree(stale)
    if not (made := cache / "made").is_dir():
        environment = os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{HERE.parent}"}
        subprocess.run([sys.executable, HERE / "inputs.py", made], env=environment, check=True)
    show = ["git", "show", f"{COMMIT}:pyproject.toml"]
    released = site, subprocess.check_output(show, cwd=ROOT, text=True)
    current = ROOT / "python", (ROOT / "pyproject.toml").read_text()
    if missing := [case for case in cases if not (cache / digest(case)).is_dir()]:
        run_side(*released, missing, cache, str(made))
    run_side(*(released if against_itself else current), cases, tree, str(made))
    return cache, tree


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else b""
        for path in folder.rglob("*")
    }


def describe_change(old, new):
    """Gives the first lines that differ, or for binary files the first byte."""
    try:
        lines = [content.decode().splitlines(keepends=True) for content in (old, new)]
    except UnicodeDecodeError:
        at = next(at for at, (a, b) in enumerate(itertools.zip_longest(old, new)) if a != b)
        sides = zip("-+", (old, new), strict=True)
        return [f"{sign}{len(side)} bytes, at {at}: {side[at : at + 24]}" for sign, side in sides]
    changes = itertools.islice(difflib.unified_diff(*lines, n=0), 2, 14)
    return [line.removesuffix("\n")[:400] for line in changes]


def differences(released, current):
    """Gives a text for each file that differs, which starts with the file's name."""
    old, new = contents(released), contents(current)
    for name in sorted(old.keys() | new.keys()):
        if name not in old or name not in new:
            yield f"{name}: only from the {'release' if name in old else 'tree'}"
        elif old[name] != new[name]:
            yield "\n    ".join([f"{name}:", *describe_change(old[name], new[name])])


def fingerprint(case, folder):
    """Gives the line of `ACCEPTED` that stands for exactly this result of a case."""
    return f"{digest(case)} {digest(repr(sorted(contents(folder).items())))}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", nargs="?", default="", help="run only the cases that contain this")
    parser.add_argument("--against-itself", action="store_true", help="run the release twice")
    parser.add_argument("--accept", action="store_true", help="record the differences as meant")
    arguments = parser.parse_args()
    if not (SHARED / "data").is_dir():
        parser.error(f"{SHARED / 'data'} is absent")
    matrix = tomllib.loads((HERE / "cases.toml").read_text())
    cases = [case for case in dict.fromkeys(expand(matrix)) if arguments.text in case]
    if not cases:
        parser.error(f"no case contains {arguments.text!r}")

    start, unintended = time.monotonic(), 0
    accepted, seen = set(ACCEPTED.read_text().splitlines()), []
    with FileLock(SCRATCH / "lock"):
        results = run_both(cases, arguments.against_itself)
        for case in cases:
            released, current = (folder / digest(case) for folder in results)
            if not (found := list(differences(released, current))):
                shutil.rmtree(current)
                continue
            seen.append(fingerprint(case, current))
            if seen[-1] not in accepted:
                unintended += 1
                print("DIFFERS:", case)
                for line in [*found[:10], f"{len(found)} in all: diff -r {released} {current}"]:
                    print(" ", line)
    if arguments.accept:
        ran = set(map(digest, cases)) if arguments.text else {line.split()[0] for line in accepted}
        kept = [line for line in accepted if line.split()[0] not in ran]
        ACCEPTED.write_text("".join(f"{line}\n" for line in sorted(kept + seen)))
    seconds, known = time.monotonic() - start, len(seen) - unintended
    print(
        f"{len(cases)} cases in {seconds:.0f} s: {known} differ from {COMMIT} as accepted,", end=" "
    )
    print(f"and {unintended} otherwise")
    return bool(unintended)


if __name__ == "__main__":
    sys.exit(main())
