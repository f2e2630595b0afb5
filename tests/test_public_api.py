"""What users may rely on is listed in public_api.txt, so that a change to it is deliberate.

After adding to it, run this file as a script to write the list again. A line that goes away or
changes breaks users' programs, unless it only gains an option.
"""

import enum
import importlib
import inspect
import pickle
import re
import tomllib
from pathlib import Path

import click

import rocodec

ROOT = Path(__file__).resolve().parents[1]
LIST = Path(__file__).with_name("public_api.txt")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
MODULES = ["rocodec", *(f"rocodec.{n}" for n in ("bulk", "gts", "names", "roex", "testing"))]


def signature(call):
    """Names, kinds and defaults. Annotations print differently from one NumPy to the next."""
    parameters = inspect.signature(call).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def members(name, kind):
    bases = [base for base in kind.__mro__ if base.__module__.startswith("rocodec")]
    names = {n for base in bases for n in (*vars(base), *inspect.get_annotations(base))}
    for member in sorted(n for n in names if not n.startswith("_")):
        value = getattr(kind, member, None)
        if isinstance(value, enum.Enum):
            yield f"{name}.{member} = {value.value}"
        else:
            yield f"{name}.{member}{signature(value) if callable(value) else ''}"


def exported():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                yield module.__name__, name, value


def commands():
    for script, place in PROJECT["scripts"].items():
        module, _, name = place.partition(":")
        command = getattr(importlib.import_module(module), name)
        yield script, command
        for name, subcommand in sorted(getattr(command, "commands", {}).items()):
            yield f"{script} {name}", subcommand


def listing():
    for module, name, value in exported():
        path = f"{module}.{name}"
        if not inspect.isclass(value):
            yield f"{path}{signature(value) if callable(value) else ''}"
        elif issubclass(value, Exception):
            yield f"{path} is a {value.__base__.__name__}"
        else:
            yield f"{path}{'' if issubclass(value, enum.Enum) else signature(value)}"
            yield from members(path, value)
    batch = rocodec.Batch()  # whose columns only an instance has
    for part in ("", "bending", "refractivity", "meteo", "surface", "envelope"):
        columns = (n for n in dir(getattr(batch, part, batch)) if not n.startswith("_"))
        yield f"rocodec.Batch(){part and '.'}{part} has {' '.join(columns)}"
    for name, command in commands():
        for option in command.params:
            if isinstance(option, click.Argument):
                yield f"$ {name} ARGUMENT{'...' * (option.nargs < 0)}"
            else:
                value = "|".join(getattr(option.type, "choices", ["VALUE"] * (not option.is_flag)))
                yield f"$ {name} {' '.join(option.opts)} {value}".rstrip()
    yield from (f"extra {name}" for name in sorted(PROJECT["optional-dependencies"]))


def test_the_public_interface_is_the_listed_one():
    assert list(listing()) == LIST.read_text("utf-8").splitlines()


def test_no_signature_shows_a_private_argument():
    assert [line for line in listing() if re.search(r"[(, ]_\w+=", line)] == []


def test_private_arguments_that_were_released_are_still_accepted():
    assert rocodec.Envelope(centre=94, _origin=(1, 2)) == rocodec.Envelope(centre=94)
    assert b"level 1a" in pickle.dumps(rocodec.Provenance(_left_out=["level 1a"]).replace())


def test_the_source_of_every_class_is_found():
    compiled = (rocodec.Error, rocodec.DataWarning)
    for _, name, value in exported():
        if inspect.isclass(value) and value not in compiled:
            assert re.search(rf"(?m)^class {name}\b", inspect.getsource(value))


def test_no_other_module_looks_public():
    package = Path(rocodec.__file__).parent
    paths = (path.relative_to(package.parent) for path in package.rglob("*.py"))
    names = {".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths}
    assert {name for name in names if "._" not in name} == set(MODULES)


def test_the_manual_has_every_name_and_option():
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert re.findall(r"(?m)^::: (.*)", api) == MODULES
    assert [n for _, n, value in exported() if callable(value) and not value.__doc__] == []
    words = set(re.findall(r"-[-\w]+", (ROOT / "docs/command.md").read_text("utf-8")))
    options = (p for _, c in commands() for p in c.params if isinstance(p, click.Option))
    assert [option.opts for option in options if not words & set(option.opts)] == []


if __name__ == "__main__":
    LIST.write_text("\n".join(listing()) + "\n", "utf-8")
