"""Random layouts and single changed bytes. `ROCODEC_CASES` sets the number of each."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from synthetic import trials

CASES = int(os.environ.get("ROCODEC_CASES", 300))


def outcomes(trial, folder):
    """Counts the outcomes of a trial, and asserts that none is a fault, a crash or a hang."""
    found = []
    search = os.pathsep.join([str(Path(trials.__file__).parents[1]), *sys.path])
    while len(found) < CASES:
        arguments = [trial, str(folder / "a.nc"), str(len(found)), str(CASES)]
        done = subprocess.run(
            [sys.executable, "-m", trials.__name__, *arguments],
            capture_output=True,
            text=True,
            env=os.environ | {"PYTHONPATH": search},
            check=False,
        )
        found += done.stdout.splitlines()
        if done.returncode:
            found.append(f"WRONG end, with status {done.returncode}: {done.stderr[-200:]}")
    counts = Counter(found)
    print(*(f"{count:6}  {outcome}" for outcome, count in counts.most_common()), sep="\n")
    faults = {seed: outcome for seed, outcome in enumerate(found) if outcome.startswith("WRONG")}
    assert not faults, "\n".join(f"seed {seed}: {outcome}" for seed, outcome in faults.items())
    return counts


def test_no_layout_gives_other_values(tmp_path):
    counts = outcomes("layout", tmp_path)
    assert counts["the same values, by Rust"] > CASES / 2
    assert counts["the same values, by h5py"] > CASES / 10


def test_no_changed_byte_hangs_or_gets_past_a_check(tmp_path):
    counts = outcomes("changed_byte", tmp_path)
    assert counts["an error"] > CASES / 3
