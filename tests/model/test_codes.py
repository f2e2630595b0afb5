"""The tables of codes, held against the WMO's own, and a user's additions to them."""

import csv
import re
import subprocess
import sys

import pytest

import rocodec
from rocodec import names
from rocodec._model import code_tables, codes
from rocodec.testing import example

#: How C-5 names the missions that carry an RO receiver. The table has no column that says so.
RO_MISSIONS = re.compile(
    "metop-|oersted|champ|terrasar|tandem-x|paz|sentinel-6|geooptics|planetiq|spire|oceansat-2|"
    "megha|fy-3[c-z]|tianmu|grace|cosmic|yam|c/nofs|sunsat|sac-c|kompsat-5|yunyao"
)
TABLES = {
    "satellite_id": ("C05.csv", "CodeFigureForBUFR"),
    "instrument_id": ("C08.csv", "Code"),
    "centre": ("C11.csv", "GRIB2_BUFR4"),
}
ADDED = """kind,code,name,instrument,sub_id,mission,ropp,cdaac,aws,icao,sub_centre
constellation,901,Yunyao,990,,Yunyao,,Y###,,,
satellite,527,FY-3H,965,,FY-3,FY3H,,,,
satellite,803,GRACE-C,,,,GRFC,,,,
satellite,269,Lemur-Ada,531,117,,,,,,
instrument,2000,Prototype,,,,,,,,
centre,400,Météo Lab,,,,,,,ABCD,7
"""


@pytest.fixture
def wmo(data):
    """The text of each code that a table assigns."""

    def table(field):
        name, column = TABLES[field]
        with open(data.parent / "wmo" / name, encoding="utf-8") as file:
            rows = {r[column]: " ".join(r.values()).lower() for r in csv.DictReader(file)}
        unassigned = re.compile("reserved|missing value|not to be used")
        return {int(c): t for c, t in rows.items() if c.isdecimal() and not unassigned.search(t)}

    return table


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv(codes.VARIABLE, "")

    def load(content):
        path = tmp_path / "codes.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        codes.load(path)

    return load


@pytest.mark.parametrize("field", TABLES)
def test_exactly_the_assigned_codes_are_known(wmo, field):
    newer = {989} if field == "instrument_id" else set()
    assert {code for code in range(2048) if codes.is_known(field, code)} == {*wmo(field), *newer}


def test_every_ro_satellite_of_the_wmo_has_its_name(wmo):
    theirs = {c: t for c, t in wmo("satellite_id").items() if RO_MISSIONS.search(t)}
    theirs = {code: text for code, text in theirs.items() if "combination" not in text}
    ours = {s.code: s.name.lower() for s in code_tables.SATELLITES + code_tables.CONSTELLATIONS}
    assert ours.keys() == theirs.keys()
    for code, name in ours.items():
        assert all(part in theirs[code] for part in name.replace("cosmic-1", "cosmic").split("-"))


def test_every_ro_instrument_of_the_wmo_has_its_name(wmo):
    receiver = re.compile("gnss|gps (?:rec|sou|dem|and)|radio occ|system occultation")
    theirs = {code: text for code, text in wmo("instrument_id").items() if receiver.search(text)}
    ours = {i.code: i.name.lower() for i in code_tables.INSTRUMENTS if i.code != 989}
    assert ours.keys() == theirs.keys()
    assert all(name in theirs[code] for code, name in ours.items())
    used = {s.instrument for s in code_tables.SATELLITES + code_tables.CONSTELLATIONS}
    assert used <= {*ours, 989, None}


def test_every_ro_centre_of_the_wmo_has_its_name(wmo):
    producer = re.compile(r"ucar|\(ncar|spire|geooptics|planetiq|eumetsat op|nesdis|ecmwf|scripps")
    theirs = {code for code, text in wmo("centre").items() if producer.search(text)}
    assert len(theirs) == 9
    assert theirs <= {centre.code for centre in code_tables.CENTRES} <= wmo("centre").keys()


def test_every_listed_name_leads_back_to_its_code():
    find = {
        "instrument": lambda name: (codes.instrument_named(name), None),
        "centre": codes.sender_named,
    }
    for row in (row for row in codes.listing() if row.kind != "mission"):
        for name in (row.name, *row.other_names.split()):
            code, _ = find.get(row.kind, codes.satellite_named)(name.replace("#", "1"))
            assert str(code) == row.code.partition("/")[0], name


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3", [(3, None)]),
        ("metop b", [(3, None)]),
        ("M02", [(4, None)]),
        ("Ørsted", [(40, None)]),
        ("s117", [(269, 117)]),
        ("Spire-7", [(269, 7)]),
        ("YM08", [(768, 8)]),
        ("spire", [(269, None)]),
        ("GRACE-FO", [(803, None), (804, None)]),
        ("cosmic1", [(code, None) for code in range(740, 746)]),
        ("cosmic-2", [(code, None) for code in (*range(724, 730), *range(750, 756))]),
    ],
)
def test_satellites_go_by_any_name(text, expected):
    assert codes.satellites_named(text) == expected


@pytest.mark.parametrize(
    "find", [codes.satellites_named, codes.centre_named, codes.instrument_named]
)
@pytest.mark.parametrize("text", ["", "-3", "Sputnik", "S1"])
def test_an_unknown_name_says_where_to_look(find, text):
    with pytest.raises(rocodec.Error, match="`rocodec codes` lists the names"):
        find(text)


def test_a_mission_is_not_one_satellite():
    with pytest.raises(rocodec.Error, match="is a mission"):
        codes.satellite_named("metop")


def test_only_a_name_gives_a_sub_centre():
    found = [codes.sender_named(text) for text in ("gfz", "DWD", "78", "Météo-France")]
    assert found == [(78, 173), (78, 0), (78, None), (85, 0)]


def test_a_large_centre_has_its_icao_code():
    assert rocodec.gts.heading(example().replace(centre=98)).split()[1] == "ECMF"


def test_a_users_own_codes(load):
    load(ADDED)
    assert codes.satellite_named("Y012") == (901, 12)
    assert codes.is_constellation(901)
    assert (527, None) in codes.satellites_named("fy3")
    assert codes.satellite_by_code(803)[:4] == (803, 104, "GRACE-C", "GRFC")
    assert codes.satellite_by_code(269, 117)[1:5] == (531, "Lemur-Ada", "", "S117")
    assert codes.satellite_by_name("S117").instrument == 531
    assert codes.instrument_named("prototype") == 2000
    assert codes.sender_named("meteo lab") == (400, 7)
    assert codes.centre_by_name("Météo Lab, version 2").code == 400
    assert all(map(codes.is_known, TABLES, (901, 2000, 400)))
    occ = example().replace(satellite_id=527, centre=400)
    assert (occ.satellite_name, rocodec.gts.heading(occ).split()[1]) == ("FY-3H", "ABCD")
    assert "_FY3H_" in names.ropp_id(occ)


def test_a_new_process_sees_them(load):
    load(ADDED)
    program = "import rocodec; print(rocodec.Occultation(satellite_id=527).satellite_name)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "FY-3H\n"


@pytest.mark.parametrize(
    "content",
    [
        ADDED.encode("utf-8-sig"),
        ADDED.encode("utf-16"),
        "sep=;\r\n" + ADDED.replace(",", ";").replace("\n", "\r\n") + ";;;\r\n",
        "# Our own codes\n\n" + ADDED.replace(",", "\t"),
        "Our own codes\n" + ADDED.replace("965", "965.0").replace("kind,code", "Kind, Code"),
    ],
    ids=["bom", "utf-16", "excel", "tabs", "title"],
)
def test_a_file_as_it_is_really_saved(load, content):
    load(ADDED)
    expected = codes.listing()
    load(content)
    assert codes.listing() == expected


def test_the_first_column_may_have_the_name_of_a_kind(load):
    load("instrument,name,code,kind\n530,Acme-1,900,satellite\n")
    assert rocodec.Occultation(satellite_id="Acme-1").satellite_id == 900


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "needs the columns kind, code, name"),
        ("satellite,527,FY-3H", "needs the columns kind, code, name"),
        ("kind,code,name\nmoon,1,Io", "line 2: kind is 'moon'"),
        ("kind,code,name\nsatellite,1023,X", "line 2: code is '1023', expected .* 0 to 1022"),
        ("kind,code,name\nsatellite,527,X,more", "line 2 has a value under no column"),
        ("kind,code,name,icao\nsatellite,527,X,ABCD", "line 2: .* takes no icao"),
        ("kind,code,name,aws\nsatellite,527,X,../x", "line 2: aws is '../x'"),
        ("kind,code,name,cdaac\nconstellation,901,X,Y001", "line 2: .* a # for each digit"),
        ("kind,code,name\nsatellite,527,X\nsatellite,528,x", "line 3: .*'x' .* satellite 527"),
    ],
)
def test_a_fault_in_the_file_is_named(load, content, expected):
    with pytest.raises(rocodec.Error, match=f"codes.csv: .*{expected}"):
        load(content)
    assert codes.satellite_by_code(527) is None


def test_a_guess_or_an_unknown_column_gets_a_warning(load):
    with pytest.warns(rocodec.DataWarning, match="line 7 is not UTF-8"):
        load(ADDED.encode("cp1252"))
    assert codes.centre_by_code(400).name == "Météo Lab"
    with pytest.warns(rocodec.DataWarning, match="the column 'colour' is passed over") as caught:
        load("kind,code,name,colour,remarks\nsatellite,527,FY-3H,red,new")
    assert (len(caught), codes.satellite_by_code(527).name) == (1, "FY-3H")


@pytest.mark.parametrize("text", ["9.90E+02", "9,90e2", "990.000", "9.900000e+02"])
def test_a_code_may_have_an_exponent(load, text):
    load(f"kind;code;name\ninstrument;{text};Acme\n")
    assert rocodec.Occultation(instrument_id="Acme").instrument_id == 990


@pytest.mark.parametrize("text", ["1.02E+03", "1,000", "1.000", "9.905E+02", "1E999"])
def test_a_code_that_was_rounded_or_may_be_thousands_is_refused(load, text):
    with pytest.raises(rocodec.Error, match=r"line 2: code is .*(several codes|a whole number)"):
        load(f"kind;code;name\ninstrument;{text};Acme\n")
