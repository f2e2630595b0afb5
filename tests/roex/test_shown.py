"""What the command and xarray show of a ROEX file's header."""

import dataclasses
import json

import xarray

import rocodec
from rocodec import roex
from rocodec.testing import example
from synthetic.roex import ATMOSPHERIC

FIELDS = {field.name for field in dataclasses.fields(roex.Header)}


def test_info_gives_the_header_s_fields_and_nothing_private(run):
    header = json.loads(run("info", "--json", "-", input=ATMOSPHERIC).stdout)
    assert header.keys() == FIELDS | {"file", "sections", "heading"}


def test_info_gives_no_private_name_at_any_depth(run):
    for content in (ATMOSPHERIC, rocodec.encode(example())):
        result = run("info", "--json", "-", input=content)
        assert result.exit_code == 0
        assert '"_' not in result.stdout


def test_a_tree_s_attributes_are_fields_of_the_header(tmp_path):
    (tmp_path / "a.rox").write_text(ATMOSPHERIC)
    attributes = xarray.open_datatree(tmp_path / "a.rox", engine="rocodec").attrs
    assert attributes["kind"] == "atmospheric"
    assert attributes.keys() <= FIELDS
