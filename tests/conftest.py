import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import rocodec
from commands import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{SHARED / 'data'} is absent")
    return SHARED / "data"


@pytest.fixture(scope="session")
def atmprf(data):
    return next(data.glob("cdaac/atmPrf*G13*"))


@pytest.fixture(scope="session")
def real_messages(data):
    """The real messages of sequence 3 10 026, as ecCodes finds them."""
    from judges import eccodes_messages, sections

    found = [m for path in sorted(data.glob("bufr/*")) for m in eccodes_messages(path)]
    found = [m for m in found if sections(m)[2][7:9] == b"\xca\x1a"]
    assert len(found) == 27
    return found


@pytest.fixture
def run():
    """Runs the command in this process. An exception that it lets through fails the test."""

    def run(*arguments, input=None, command=main):
        return CliRunner().invoke(command, list(map(str, arguments)), input, catch_exceptions=False)

    return run


@pytest.fixture
def findings(run):
    """Gives what `rocodec check` says of a file itself, and not of the occultations in it."""

    def findings(path):
        lines = (line.removeprefix(f"{path}: ") for line in run("check", path).stdout.splitlines())
        found = (rocodec.Finding(*line.split(": ", 1)) for line in lines)
        return [finding for finding in found if finding.kind in ("error", "remark")]

    return findings
