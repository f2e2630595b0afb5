"""Runs Python code in a process whose memory and CPU time are capped."""

import os
import subprocess
import sys

# The child sets its own caps, as `preexec_fn` is not safe in a process with threads.
_START = """\
import resource, sys
size, seconds = int(sys.argv.pop(1)), int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_AS, (size, size))
resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
exec(compile(sys.stdin.read(), "<capped>", "exec"), {"__name__": "__main__"})
"""
# Each thread reserves address space, which would make the cap depend on the number of cores.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}


def run(code: str, *, megabytes: int = 1024, seconds: int = 20) -> subprocess.CompletedProcess[str]:
    """Runs `code` with `megabytes` of address space and `seconds` of CPU time, capturing its text.

    Past the first cap an allocation fails, and past the second the process is killed, so its
    `returncode` is negative. Python with NumPy, h5py and rocodec takes about 150 MB.
    """
    return subprocess.run(
        [sys.executable, "-c", _START, str(megabytes << 20), str(seconds)],
        input=code,
        capture_output=True,
        text=True,
        env=os.environ | _ONE_THREAD,
        timeout=30 * seconds,  # only for a process that waits, and so uses no CPU time
        check=False,
    )
