"""Synthetic EPS-SG granules to BUFR and back, and then to a cycle's file: python demo.py"""

import os
import subprocess
import sys
import tempfile
import warnings

import numpy as np

import rocodec
from rocodec.testing import example

COMMANDS = [
    "encode granules/ -o day.bufr --thin standard",
    "info day.bufr",
    "decode day.bufr -o cycles/ --format ioda --split 6h",
]

with tempfile.TemporaryDirectory() as folder:
    occs = [
        example().replace(time=example().time + np.timedelta64(n, "h"), satellite_id=24, gnss_prn=n)
        for n in (1, 2, 3)
    ]
    with warnings.catch_warnings(action="ignore"):  # A granule has no place for the meteo block.
        paths = rocodec.write(occs, os.path.join(folder, "granules", ""), format="eps-sg")
    print(f"Wrote {len(paths)} synthetic EPS-SG granules.", flush=True)
    for command in COMMANDS:
        print("\n$ rocodec", command, flush=True)
        subprocess.run([sys.executable, "-m", "rocodec", *command.split()], cwd=folder, check=True)
    for cycle in os.scandir(os.path.join(folder, "cycles")):
        print(f"\ncycles/{cycle.name} is ready for JEDI, and has {cycle.stat().st_size:,} bytes.")
