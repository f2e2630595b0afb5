"""Every name, argument and option that a release offered is still there."""

import re

import pytest

import rocodec
from releases import for_each
from test_public_api import listing


def parameters(line):
    """Those that may be given by position, in order, and those that need their name."""
    words = re.findall(r"(?:\([^()]*\)|[^,(])+", line.partition("(")[2][:-1])
    words = [word.strip() for word in words]
    star = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:star], set(words[star:]) - {"*"}


def holds(old, new):
    """Whether a line of today's listing offers all that a released line did."""
    if " has " in old or old.startswith("$"):
        head = old.partition(" has ")[0] + " has " if " has " in old else old.partition(" -")[0]
        words = [set(re.split(r"[ |]", line)) for line in (old, new)]
        return new.startswith(head) and words[0] <= words[1]
    if "(" not in old or old.partition("(")[0] != new.partition("(")[0] or " has " in new:
        return old == new
    (placed, named), (now_placed, now_named) = parameters(old), parameters(new)
    gained = {*now_placed[len(placed) :], *now_named - named}
    return (
        now_placed[: len(placed)] == placed
        and named <= now_named
        and all("=" in option for option in gained)
    )


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("f(a, *, b=(0, 0))", "f(a, *, c=1, b=(0, 0))", True),
        ("f(a)", "f(a, *, b=1)", True),
        ("f(a)", "f(a, *, b)", False),
        ("f(a, b=1)", "f(b=1, a=2)", False),
        ("f(*, b=1)", "f(*, b=2)", False),
        ("f(*, b=1)", "g(*, b=1)", False),
        ("$ x --format a|b", "$ x --format a|b|c", True),
        ("$ x --format a|b", "$ x --format a|c", False),
        ("$ x --flag", "$ y --flag", False),
        ("B() has a b", "B() has a b c", True),
        ("B() has a b", "B().c has a b", False),
    ],
)
def test_a_line_may_only_gain_options(old, new, expected):
    assert holds(old, new) is expected


@for_each("*/public_api.txt")
def test_every_released_line_of_the_interface_holds(path):
    today = list(listing())
    # This private argument was listed by mistake. It is still accepted, but no longer shown.
    lines = path.read_text("utf-8").replace(", _origin=(0, 0))", ")").splitlines()
    assert rocodec.Envelope(_origin=(0, 0)) == rocodec.Envelope()
    assert lines
    assert [old for old in lines if not any(holds(old, new) for new in today)] == []
