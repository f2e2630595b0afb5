"""Times rocodec and a peer in turns, and prints the ratios of their best times."""

import time
from pathlib import Path

import pytest

from rocodec import _native

ROWS = []
NOTES = []


def pytest_sessionstart():
    if not _native.RELEASE_BUILD:
        pytest.exit("benchmarks need a release build: run make bench")


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.fixture
def race(benchmark, request):
    """Times `ours` and a peer in turns.

    `ours` runs `calls` times a round. `items` and `peer_items` are what one call handles.
    """

    def race(ours, peer, peer_name, *, calls=1, items=1, peer_items=1, rounds=40, target=None):
        theirs = []

        def repeated():
            for _ in range(calls):
                ours()

        benchmark.pedantic(repeated, setup=lambda: theirs.append(seconds(peer)), rounds=rounds)
        each, other = benchmark.stats["min"] / calls / items, min(theirs) / peer_items
        benchmark.extra_info.update(each=each, peer=peer_name, peer_each=other, ratio=other / each)
        ROWS.append((request.node.name.removeprefix("test_"), each, peer_name, other, target))

    return race


@pytest.fixture
def note(request):
    """Reports a figure that is not a time."""
    return lambda text: NOTES.append(f"{request.node.name.removeprefix('test_'):44} {text}")


def _time(value):
    if value < 1e-6:
        return f"{value * 1e9:,.2f} ns"
    return f"{value * 1e6:,.1f} us" if value < 1e-3 else f"{value * 1e3:,.2f} ms"


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios of best times, for each item")
    for name, each, peer, other, target in ROWS:
        ratio = other / each
        goal = f"  target {target:,}" if target else ""
        if target and ratio < target:
            goal += " MISSED"
        terminalreporter.line(
            f"{name:44} {_time(each):>12}  {peer:26} {_time(other):>12} {ratio:10,.2f}x{goal}"
        )
    for text in NOTES:
        terminalreporter.line(text)
