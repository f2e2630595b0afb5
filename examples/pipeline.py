"""Encode what has arrived, and go on past bad files: python pipeline.py FOLDER OUT.bufr"""

import sys

from rocodec import bulk

if __name__ == "__main__":  # Worker processes may import this file.
    summary = bulk.encode(
        sys.argv[1],
        sys.argv[2],
        thin="standard",
        select=bulk.Selection(nominal=True),
        unique=True,
        jobs=2,
        errors="skip",
    )
    print(summary)
    sys.exit(0 if summary.ok else 1)
