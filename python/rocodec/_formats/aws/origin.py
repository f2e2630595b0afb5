"""The global attributes: whose sounding a file holds, when it was made, and on what terms."""

import re
from typing import Any, TypeVar

import numpy as np

from rocodec import names
from rocodec._formats.attributes import (
    CALENDAR,
    calendar_attributes,
    origin_of,
    time_origin,
    with_dois,
)
from rocodec._formats.format import Lost
from rocodec._formats.header_codes import centre_codes, receiver_codes, transmitter_codes
from rocodec._formats.losses import provenance_lost, transmitter_lost
from rocodec._formats.netcdf import Dataset, Values
from rocodec._model import codes, timescales
from rocodec._model.coerce import Floats
from rocodec._model.envelope import Envelope, usual_sub_centre
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, STEPS, TEXTS, Provenance

from . import FILE_TYPE, tables
from .tables import DRY, MOIST, PHASE, Layout

_Counts = TypeVar("_Counts", float, Floats)

#: What is written for a name that is not known, and where an empty text would mean "none".
UNKNOWN = "unknown"
_CNOFS, _ARCHIVES_CODE_FOR_CNOFS = 786, 821
_CONTENTS = {
    PHASE: "excess phase",
    DRY: "bending angle, refractivity and dry pressure",
    MOIST: "temperature, pressure and water vapour",
}
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.\d*)?(?:Z| ?UTC?)?")
_DOI = "IdentifierProductDOI"
_METHODS = {step: f"methods.{step}" for step in STEPS}


def bookkeeping_key(kind: str, name: str) -> str:
    """The key of `Provenance._carried` for something that describes one file, and is no data."""
    return f"aws._{codes.AWS_LEVELS[kind]}.{name}"


def read_identity(dataset: Dataset, found: Values) -> dict[str, Any]:
    """The codes of the receiver, the transmitter and the centre.

    A WMO code in the file wins over the names. There, 0 means unknown.
    """
    stated: dict[str, Any] = {
        # A number that is not whole is passed on, for the gate to refuse.
        key: int(code) if code.is_integer() else code
        for key in tables.WMO_CODES
        if (code := found[key] or 0.0) > 0
    }
    name = found["receiver"] or ""
    named = codes.satellite_by_name(name)
    if named and (named.code, stated.get("satellite_id")) == (_CNOFS, _ARCHIVES_CODE_FOR_CNOFS):
        del stated["satellite_id"]
    if "satellite_id" not in stated or (named and named.code == stated["satellite_id"]):
        stated = receiver_codes(dataset, name) | stated
    if "centre" not in stated:
        stated |= centre_codes(dataset, found["centre_name"] or "")
    sub_centre, centre = found["sub_centre"] or 0, stated.get("centre")
    if isinstance(centre, int) and 0 < sub_centre != usual_sub_centre(centre):
        stated["envelope"] = Envelope(centre=centre, sub_centre=sub_centre)
    return stated | transmitter_codes(dataset, found["transmitter"] or "")


def gps_seconds(dataset: Dataset, path: str, value: _Counts) -> tuple[np.datetime64, _Counts]:
    """The origin and the seconds since then. They are GPS time, even where the units say UTC."""
    step, origin = time_origin(dataset, path, timescales.GPS_EPOCH)
    return origin, value * step


def read_time(dataset: Dataset, found: Values, layout: Layout) -> np.datetime64:
    path = layout.table["time"].path
    if (value := found.held("time")) is not None:
        stated = origin_of(dataset.text_attribute("units", path), path)
        step, origin = stated or (1, timescales.GPS_EPOCH_COUNT)
        return timescales.utc_of_gps_count(timescales.count_after(origin, value * step, path))
    if not np.isnat(time := calendar_attributes(dataset)):
        dataset.notes.warn(
            f"{path} is missing; the calendar attributes are taken as UTC, but may be GPS time"
        )
    return time


def _known(text: str | None) -> str | None:
    return None if text in ("", UNKNOWN) else text


def _doi(text: object) -> str | None:
    return f"doi:{text}" if text else None


def read_provenance(
    found: Values, kind: str, carried: dict[str, float | str], left_out: list[str]
) -> Provenance:
    """The provenance in a file's attributes.

    `carried` and `left_out` have what the variables add to the attributes.
    """
    references = list(found["references"] or ())
    for name in tables.REFERENCES:
        if (listed := found.get(name)) is not None:
            references += listed
            carried[bookkeeping_key(kind, name)] = ", ".join(listed)
    for name in ("path", *tables.FILE_NOTES):
        if text := found.get(name):
            carried[bookkeeping_key(kind, name)] = text
    for name in ("mission", "receiver", "centre_name"):
        if text := found[name]:
            carried[f"aws._{name}"] = text
    if prior := _known(found.get("aws.prior")):
        carried["aws.prior"] = prior
    texts = {
        "licence": _known(found["licence"]),
        "copyright": _known(found["copyright"]),
        "references": with_dois(
            ", ".join(dict.fromkeys(filter(_known, references))), [_doi(found.get(_DOI))]
        ),
        "processing_version": _known(found["processing_version"]),
        "processing_date": found["processing_date"] or found.get("ProductionDateTime") or None,
    }
    methods = {step: found[key] for step, key in _METHODS.items() if found[key]}
    return Provenance._of_product(texts, methods, left_out, carried)


def _word(text: object) -> str:
    """A text from a file, made fit to be one part of a file's name."""
    return re.sub(r"[^A-Za-z0-9.]+", "-", str(text))[:40].strip("-") or UNKNOWN


def file_name(occ: Occultation, layout: Layout) -> names.AwsFile:
    """The name of an occultation's file.

    Where a code is missing, the name that an AWS source gave is kept.
    """
    carried, id = occ.provenance._carried, names.AwsId.of(occ)
    satellite = codes.satellite_by_code(occ.satellite_id, occ.satellite_sub_id)
    mission = satellite.aws_mission if satellite else ""
    if occ.satellite_id is None and "aws._receiver" in carried:
        receiver = _word(carried["aws._receiver"]).replace("-", "").replace(".", "")
        id = names.AwsId(receiver=receiver or UNKNOWN, transmitter=id.transmitter, time=id.time)
        mission = _word(carried.get("aws._mission", ""))
    centre = codes.centre_by_code(occ.centre)
    unlisted = carried.get("aws._centre_name", "") if occ.centre is None else ""
    software = "" if occ.software_id is None else occ.software_id
    return names.AwsFile(
        type=layout.kind,
        mission=mission or UNKNOWN,
        centre=centre.aws if centre and centre.aws else _word(unlisted),
        version=_word(occ.provenance.processing_version or software),
        id=id,
        format=layout.format,
    )


def written(occ: Occultation, layout: Layout, name: names.AwsFile, lost: Lost) -> dict[str, Any]:
    """The attributes, by their keys in the table."""
    provenance, kind = occ.provenance, layout.kind
    lost |= provenance_lost(occ, holds=(*TEXTS, "methods"), carried=("aws.", ANALYSED))
    lost |= {f"{key} 0, which means unknown" for key in tables.WMO_CODES if getattr(occ, key) == 0}
    lost |= transmitter_lost(occ)
    return {
        "kind": codes.AWS_LEVELS[kind] if layout.is_version_2 else FILE_TYPE + kind,
        "version": layout.format.removeprefix("aws-"),
        "mission": name.mission,
        "receiver": name.id.receiver,
        "transmitter": name.id.transmitter,
        "centre_name": name.centre,
        **{key: (getattr(occ, key) or 0) % 2**31 for key in tables.WMO_CODES},
        "sub_centre": _sub_centre(occ),
        "converted_by": "rocodec",
        "processing_version": provenance.processing_version or name.version,
        "processing_date": provenance.processing_date,
        "path": provenance._carried.get(bookkeeping_key(kind, "path"), ""),
        "licence": provenance.licence or "",
        "copyright": provenance.copyright,
        **{_METHODS[step]: method for step, method in provenance.methods.items()},
        **_calendar(occ.time),
        **_references(provenance, layout),
        **(_catalogued(occ, name) if layout.is_version_2 else {}),
    }


def _sub_centre(occ: Occultation) -> int:
    """Gives the processing centre's sub-centre. That of another sender is not its own."""
    envelope = occ.envelope
    if envelope.sub_centre is not None and envelope.centre in (None, occ.centre):
        return envelope.sub_centre
    return usual_sub_centre(occ.centre or 0)


def day_of_year(time: np.datetime64) -> int:
    return int((time.astype("M8[D]") - time.astype("M8[Y]")).astype(np.int64)) + 1


def _calendar(time: np.datetime64) -> dict[str, float]:
    if not (fields := timescales.to_calendar(time)):
        return {}
    whole: dict[str, float] = dict(zip(CALENDAR, fields, strict=False))
    return whole | {"second": fields[5] + fields[6] / 1000, "doy": day_of_year(time)}


def _references(provenance: Provenance, layout: Layout) -> dict[str, str | list[str]]:
    """Each list of references. A list of one is written as plain text, as the archive does."""
    rest = (provenance.references or "").split(", ")
    if layout.is_version_2:  # The product's DOI goes back to its own attribute.
        doi = _doi(provenance._carried.get(bookkeeping_key(layout.kind, _DOI)))
        rest = [item for item in rest if item != doi]
    lists = {}
    if layout.kind == DRY and not layout.is_version_2:
        for name in tables.REFERENCES:
            lists[name] = str(provenance._carried.get(bookkeeping_key(DRY, name), UNKNOWN)).split(
                ", "
            )
            rest = [item for item in rest if item not in lists[name]]
    return {
        name: items if len(items) > 1 and all(map(_is_doi, items)) else ", ".join(items)
        for name, items in (lists | {"references": rest}).items()
    }


def _is_doi(text: str) -> bool:
    return text.startswith("doi:")


def _catalogued(occ: Occultation, name: names.AwsFile) -> dict[str, str]:
    """The attributes by which version 2.0 describes a file to a data centre's catalogue."""
    provenance, level = occ.provenance, codes.AWS_LEVELS[name.type]
    source = "model background" if occ.background else "GNSS radio occultation"
    date = _DATE.fullmatch(provenance.processing_date or "")
    return {
        "title": f"The {_CONTENTS[name.type]} of one sounding ({source})",
        "ShortName": f"gnssro_{name.mission}_{name.centre}_l{level.lower()}",
        "LongName": f"Level {level} {_CONTENTS[name.type]} of {name.mission}, from {name.centre}",
        "Format": "NetCDF4",
        "Conventions": "CF-1.10",
        "source": source,
        "comment": "Laid out as the files of the AWS Open Data archive are, and not a part of it",
        "GranuleID": str(name).removesuffix(".nc4"),
        "ProductionDateTime": f"{date[1]}T{date[2]}Z" if date else "",
        **dict.fromkeys(tables.RANGE, ""),
        **{
            key: str(provenance._carried.get(bookkeeping_key(name.type, key), ""))
            for key in tables.FILE_NOTES
        },
    }
