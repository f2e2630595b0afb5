"""What `make demo` runs: synthetic EPS-SG granules to BUFR and back."""

import subprocess
import sys
import tempfile
from pathlib import Path

import rocodec
from rocodec.testing import assert_equivalent
from synthetic import granule

with tempfile.TemporaryDirectory() as folder:
    paths = [granule.write(Path(folder, f"granule{seed}.nc"), seed=seed) for seed in range(3)]
    print(f"Wrote {len(paths)} synthetic EPS-SG granules.", flush=True)
    for arguments in (["encode", *(p.name for p in paths), "-o", "out.bufr"], ["info", "out.bufr"]):
        print("\n$ rocodec", *arguments, flush=True)
        subprocess.run([sys.executable, "-m", "rocodec", *arguments], cwd=folder, check=True)
    data = Path(folder, "out.bufr").read_bytes()
    batch = rocodec.decode_many(data)
    for path, decoded in zip(paths, batch, strict=True):
        assert_equivalent(rocodec.read(path), decoded)
    print(f"\nDecoded {len(data):,} bytes to {batch!r}.")
    print("Every value is within half a BUFR step of its granule.")
