"""Follows a run that goes on in another process or thread."""

import json
import sys
import time

COMMAND = [sys.executable, "-m", "rocodec"]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def lines(report):
    """The whole lines of a report so far."""
    text = report.read_text() if report.exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]
