"""UCAR's atmPrf, wetPrf and wetPf2. They have no specification; the mapping follows real files."""

import math
import re
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from rocodec._errors import Error
from rocodec._model import timescales
from rocodec._model.blocks import Bending
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Signal, has_values
from rocodec._profiles.merging import BAD_DRY, BAD_MOIST

from . import common
from .format import Format, NetcdfReader
from .netcdf import Dataset

_KM = 1000.0


def recognise(dataset: Dataset) -> bool:
    return bool(file_type(dataset))


def file_type(dataset: Dataset) -> str:
    if any(name in dataset for name in ("Bend_ang", "Impact_parm", "Impact_height")):
        return "atmPrf"
    if "Vp" in dataset and ("MSL_alt" in dataset or "Pres" in dataset):
        return "wetPf2" if "gph" in dataset else "wetPrf"
    return ""


def read(dataset: Dataset, options: common.Options) -> Iterator[Occultation]:
    dataset.fills = (-999.0,)
    dry = file_type(dataset) == "atmPrf"
    bad = _choice(dataset, "bad", {0: False, 1: True})
    longitude = dataset.number_attribute("lon", required=True)
    header: dict[str, Any] = {
        **_identity(dataset),
        "product_type": common.LIMB_SOUNDING,
        "time": _time(dataset),
        "time_significance": common.START_OF_PHENOMENON,
        "time_increment": dataset.number_attribute("occpt_offset"),
        "quality": _quality(dataset, bad, dry),
        "confidence": math.nan if bad is None else 0.0 if bad else 100.0,
        "latitude": dataset.number_attribute("lat", required=True),
        "longitude": longitude,
        "azimuth": _towards_receiver(dataset.number_attribute("azim")),
        "undulation": dataset.number_attribute("rgeoid", required=dry) * _KM,
        "radius_of_curvature": dataset.number_attribute("rfict", required=dry) * _KM,
        # `curv` is inertial.
        "centre_of_curvature": physics.earth_fixed(
            dataset.numbers_attribute("curv", 3) * _KM, longitude
        ),
    }
    if options.levels:
        height = dataset.numbers("MSL_alt", "m", assumed="km", shape=(None,))
        header |= (_dry if dry else _moist)(dataset, header, height)
    yield Occultation(**header)


def read_phase(dataset: Dataset) -> Phase:
    raise common.no_phases("a phase product of EUMETSAT, ROM SAF or the AWS archive")


def _identity(dataset: Dataset) -> dict[str, Any]:
    """`fileStamp` is like C002.2007.274.03.02.G13."""
    stamp = dataset.text_attribute("fileStamp", required=True).split(".")
    return (
        common.receiver(dataset, stamp[0])
        | common.transmitter(dataset, stamp[-1])
        | common.processor(dataset, dataset.text_attribute("center"))
    )


def _time(dataset: Dataset) -> np.datetime64:
    """`start_time`, the calendar attributes and wetPf2's `date` are all GPS time."""
    seconds = dataset.number_attribute("start_time")
    start = timescales.after(timescales.GPS_EPOCH, seconds, "attribute start_time")
    calendar = common.calendar_attributes(dataset)
    if np.isnat(start) and np.isnat(calendar):
        date = dataset.text_attribute("date")
        found = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)[_ T](\d\d):(\d\d):(\d\d(?:\.\d*)?)", date)
        if found is None:
            raise Error("there is no time in attribute start_time, year to second, or date")
        calendar = timescales.from_calendar(
            list(map(float, found.groups())), "the fields of attribute date"
        )
    if abs(start - calendar) > np.timedelta64(1, "s"):
        dataset.warn(
            f"start_time says {start} and the calendar attributes {calendar}; using the first"
        )
    return timescales.gps_to_utc(calendar if np.isnat(start) else start)


def _choice(dataset: Dataset, name: str, meanings: dict[float, bool]) -> bool | None:
    value = dataset.number_attribute(name)
    if not math.isnan(value) and value not in meanings:
        raise Error(f"attribute {name} is {value:g}, expected {' or '.join(map(str, meanings))}")
    return meanings.get(value)


def _quality(dataset: Dataset, bad: bool | None, dry: bool) -> QualityFlags | None:
    return common.flags(
        {
            BAD_DRY if dry else BAD_MOIST: bad,
            QualityFlags.RISING: _choice(dataset, "irs", {-1: True, 1: False}),
            QualityFlags.OPEN_LOOP: dataset.number_attribute("iol") == 1,
        }
    )


def _towards_receiver(azimuth: Any) -> Floats:
    """UCAR's azimuths point from the receiver to the transmitter, and BUFR's the other way."""
    return physics.wrap(azimuth + 180, 0)


def _dry(dataset: Dataset, header: dict[str, Any], height: Floats) -> dict[str, Any]:
    refractivity = common.refractivity(
        header["confidence"],
        height=height,
        value=dataset.numbers("Ref", "N-units", shape=height.shape),
        error=dataset.optional("Ref_stdv", "N-units", shape=height.shape),
        dry_temperature=dataset.optional("Temp", "K", assumed="C", shape=height.shape),
        dry_pressure=dataset.optional("Pres", "Pa", assumed="mb", shape=height.shape),
    )
    return {"bending": _bending(dataset, header), "refractivity": refractivity}


def _bending(dataset: Dataset, header: dict[str, Any]) -> Bending:
    name = dataset.first("Impact_parm", "Impact_height")
    impact = dataset.numbers(name, "m", assumed="km", shape=(None,))
    if name == "Impact_height":
        impact += header["radius_of_curvature"] + header["undulation"]
    shape = impact.shape
    angle = dataset.numbers("Bend_ang", "rad", shape=shape)
    signals = [
        Signal(CORRECTED, impact, angle, dataset.optional("Bend_ang_stdv", "rad", shape=shape))
    ]
    raw = {common.L1: "Bend_ang1", common.L2: "Bend_ang2"}
    angles = {
        frequency: dataset.optional(own, "rad", shape=shape) for frequency, own in raw.items()
    }
    if any(map(has_values, angles.values())):
        signals[:0] = [
            Signal(f, impact, common.or_missing(own, len(impact))) for f, own in angles.items()
        ]
    return common.bending(
        signals,
        header["confidence"],
        latitude=dataset.numbers("Lat", "degrees", shape=shape),
        longitude=dataset.numbers("Lon", "degrees", shape=shape),
        azimuth=_towards_receiver(dataset.numbers("Azim", "degrees", shape=shape)),
        optimised_angle=dataset.optional("Opt_bend_ang", "rad", shape=shape),
        confidence=dataset.optional("Bend_ang_conf", "%", shape=shape),
    )


def _moist(dataset: Dataset, header: dict[str, Any], height: Floats) -> dict[str, Any]:
    shape = height.shape
    pressure = dataset.numbers("Pres", "Pa", assumed="mb", shape=shape)
    geopotential = dataset.optional("gph", "gpm", assumed="km", shape=shape)
    if geopotential is None:
        geopotential = physics.geopotential_height(height, header["latitude"])
    blocks: dict[str, Any] = {
        "meteo": common.meteo(
            header["confidence"],
            geopotential_height=geopotential,
            height=height,
            pressure=pressure,
            temperature=dataset.numbers("Temp", "K", assumed="C", shape=shape),
            specific_humidity=physics.specific_humidity(
                dataset.numbers("Vp", "Pa", assumed="mb", shape=shape), pressure
            ),
        )
    }
    # wetPrf's `Ref` is partly a forecast.
    observed = dataset.optional(dataset.first("Ref_obs", "ref"), "N-units", shape=shape)
    if observed is not None:
        blocks["refractivity"] = common.refractivity(
            header["confidence"], height=height, value=observed
        )
    return blocks


def _refuse_ionosphere(dataset: Dataset, _: object = None) -> NoReturn:
    raise Error("this is UCAR's ionPrf: electron density, and no profile of the neutral atmosphere")


FORMAT = Format(
    name="cdaac",
    title="UCAR CDAAC",
    reader=NetcdfReader(recognise=recognise, read=read, file_type=file_type, read_phase=read_phase),
    file_types=("atmPrf", "wetPrf", "wetPf2"),
)
IONOSPHERE = Format(
    name="ionPrf",
    reader=NetcdfReader(
        recognise=lambda dataset: "ELEC_dens" in dataset,
        read=_refuse_ionosphere,
        file_type=_refuse_ionosphere,
        read_phase=_refuse_ionosphere,
    ),
)
