"""Runs the cases of a job from standard input with one rocodec, through its public interface.

Each step runs in a fork, so it pays for no imports and leaves no state to the next.
"""

import ast
import atexit
import hashlib
import importlib
import json
import os
import pkgutil
import re
import shlex
import shutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

import rocodec
import rocodec.testing

SLOW_IMPORTS = "h5py h5netcdf pyarrow.parquet pandas xarray dask.array zarr matplotlib.figure"
SECONDS_FOR_A_STEP = 60
#: The two clock readings in a line of `--report`.
CLOCK = re.compile(rb'("time": )"[^"]+Z"(, "outputs": .*"delay": )(?:(null)|[-\d.]+)')


def is_public(kind):
    """Tells whether a class is another library's, or one that a user of rocodec can import."""
    modules = (rocodec, rocodec.bulk, rocodec.gts, rocodec.roex)
    is_exported = any(getattr(module, kind.__name__, None) is kind for module in modules)
    return is_exported or "._" not in kind.__module__


def describe(value, name="value"):
    """Gives lines that are equal only for values of the same types, shapes and bits."""
    kind = type(value)
    library = kind.__module__.partition(".")[0]
    if isinstance(value, np.ndarray) and value.dtype != object:
        mask = np.ma.getmaskarray(value).tobytes()
        bits = hashlib.sha256(np.asarray(value).tobytes() + mask).hexdigest()[:16]
        about = f"{kind.__name__} {value.dtype} {value.shape} writeable={value.flags.writeable}"
        yield f"{name}: {about} {value.ravel()[:3].tolist()} {bits}"
        return
    if isinstance(value, Mapping) and library != "xarray":
        parts = {f"[{key!r}]": item for key, item in value.items()}
    elif isinstance(value, list | tuple | Iterator | np.ndarray):
        parts = ((f"[{index}]", item) for index, item in enumerate(value))
    elif library == "xarray":
        parts = {
            f".{key}": (str(variable.dims), variable.values, variable.attrs, variable.encoding)
            for key, variable in value.variables.items()
        } | {".attrs": value.attrs, ".coords": list(value.coords)}
    elif library == "pandas":
        columns = value.reset_index().items()
        parts = {f".{key}": (str(column.dtype), column.to_numpy()) for key, column in columns}
    elif library == "pyarrow":
        parts = {".schema": value.schema.to_string(truncate_metadata=False), "": value.to_pandas()}
    elif library == "rocodec" and not isinstance(value, int):
        public = {f".{key}": getattr(value, key) for key in dir(value) if not key.startswith("_")}
        parts = {key: item for key, item in public.items() if not callable(item)}
    else:
        yield f"{name}: {value!r}"
        return
    # A private class may be renamed, and any kind of iterator will do.
    if is_public(kind) and not isinstance(value, Iterator):
        yield f"{name}: {repr(value) if library == 'rocodec' else kind.__name__}"
    for key, item in parts.items() if isinstance(parts, dict) else parts:
        yield from describe(item, name + key)


def public_name(kind):
    """Names a class, or its nearest public base, since private classes may be renamed."""
    return next(base.__name__ for base in kind.__mro__ if is_public(base))


def run_python(code):
    """Runs statements, and describes the value of the last."""
    warnings.simplefilter("always")
    names = {name: getattr(rocodec, name) for name in rocodec.__all__}
    names |= {"np": np, "Path": Path, "example": rocodec.testing.example}
    names |= {name: importlib.import_module(name) for name in ("pickle", "xarray")}
    *statements, last = ast.parse(code).body
    exec(ast.unparse(statements), names)
    for line in describe(eval(ast.unparse(last), names)):
        print(line)


def run_step(step, scripts):
    """Runs Python, one of the console scripts, or a shell command that prepares files."""
    if step.startswith(">>> "):
        return run_python(step.removeprefix(">>> "))
    if step.split()[0] not in scripts and " | " not in step:
        return subprocess.call(step, shell=True)
    feeder, _, command = step.rpartition(" | ")
    if feeder:
        pipe = subprocess.Popen(feeder, shell=True, stdout=subprocess.PIPE).stdout
        os.dup2(pipe.fileno(), 0)
    sys.argv = shlex.split(command)
    return scripts[sys.argv[0]]()


def forked(step, scripts, record):
    """Runs a step in a child, and keeps its two streams and its status in files."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        Path(f"{record}.status").write_text(f"{status}\n")
        return
    status = 1
    try:
        signal.alarm(SECONDS_FOR_A_STEP)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor, stream in enumerate(["stdout", "stderr"], 1):
            os.dup2(os.open(f"{record}.{stream}", os.O_WRONLY | os.O_CREAT, 0o644), descriptor)
        sys.exit(run_step(step, scripts))
    except SystemExit as end:
        status = end.code or 0
    except Exception as error:
        print(f"raised {public_name(type(error))}: {error}", file=sys.stderr)
    finally:
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def run_case(case, scripts, links, work):
    """Leaves in `work` the case's files, and what each of its steps printed."""
    shutil.rmtree(work, ignore_errors=True)
    (files := work / "files").mkdir(parents=True)
    os.chdir(files)
    for name, target in links.items():
        (files / name).symlink_to(target)
    for number, step in enumerate(case.split(" -> "), 1):
        forked(step, scripts, work / f"step-{number}")
    for name in links:
        (files / name).unlink()
    # A journal holds clock readings and may change its form. The runs that resume from it judge it.
    for journal in files.rglob(".rocodec-journal"):
        journal.write_bytes(b"")
    if "report" in case:
        for path in [*work.glob("*.stdout"), *files.glob("report*")]:
            path.write_bytes(CLOCK.sub(rb"\1CLOCK\2\3", path.read_bytes()))


def main():
    job = json.load(sys.stdin)
    assert Path(rocodec.__file__).is_relative_to(job["package"]), rocodec.__file__
    scripts = {name: pkgutil.resolve_name(target) for name, target in job["scripts"].items()}
    for name in SLOW_IMPORTS.split():
        importlib.import_module(name)
    warnings.formatwarning = lambda message, category, *_: f"{public_name(category)}: {message}\n"
    work = Path(job["work"])
    for number, (case, result) in enumerate(job["cases"].items(), 1):
        run_case(case, scripts, job["links"], work)
        work.rename(result)
        if sys.stderr.isatty():
            print(f"{number} of {len(job['cases'])}", end="\r", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
