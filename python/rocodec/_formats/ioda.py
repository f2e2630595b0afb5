"""IODA, the observation files of JEDI: a row for each bending level, with the corrected signal.

Names, types and attributes are those that JEDI's own converters write.
"""

from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rocodec._model.batch import Batch
from rocodec._model.coerce import Floats
from rocodec._model.flags import ANY_NON_NOMINAL, QualityFlags
from rocodec._model.provenance import ANALYSED
from rocodec._notes import Notes
from rocodec._profiles.levels import has_values, level_rows

from .format import Format, Lost, Writer, in_own_file
from .losses import provenance_lost
from .netcdf import Row, Table

_FILLS = {"f4": 2.0**31, "i4": 2**31 - 1, "i8": 2**63 - 1}
_RADII = (6.2e6, 6.6e6)


def _row(
    path: str,
    dtype: str,
    units: str,
    longname: str = "",
    valid: tuple[float, float] | None = None,
    **attributes: Any,
) -> Row:
    """A variable of the group MetaData, unless `path` names another."""
    attributes["_FillValue"] = _FILLS[dtype]
    if longname:
        attributes["longname"] = longname
    if valid:
        attributes["valid_range"] = np.array(valid, dtype)
    whole = path if "/" in path else f"MetaData/{path}"
    return Row(whole, path, None, units, ("Location",), dtype, attributes=attributes)


TABLE = Table(
    [
        _row("latitude", "f4", "degree_north"),
        _row("longitude", "f4", "degree_east"),
        _row("dateTime", "i8", "seconds since 1970-01-01T00:00:00Z"),
        _row("timeOffset", "i4", "second", "time from the start of the occultation"),
        _row("sequenceNumber", "i4", "1", "number of the sounding in this file"),
        _row("satelliteConstellationRO", "i4", "1", "class of the transmitter; 401 is GPS"),
        _row("satelliteTransmitterId", "i4", "1", "number of the transmitter"),
        _row("satelliteIdentifier", "i4", "1", "WMO code of the receiving satellite"),
        _row("satelliteSubIdentifier", "i4", "1", "number of the receiver in its constellation"),
        _row("instrumentIdentifier", "i4", "1", "WMO code of the instrument"),
        _row("satelliteInstrument", "i4", "1", "WMO code of the instrument"),
        _row("qualityFlags", "i4", "", "WMO flag table 0 33 039"),
        _row(
            "satelliteAscendingFlag",
            "i4",
            "1",
            "whether the occultation is rising",
            (0, 1),
            flag_values=np.array([0, 1], "i4"),
            flag_meanings="descending ascending",
        ),
        _row("dataProviderOrigin", "i4", "1", "WMO code of the processing centre"),
        _row("height", "f4", "m", "height of the tangent point above the geoid"),
        _row("impactParameterRO", "f4", "m", "impact parameter", _RADII),
        _row("impactHeightRO", "f4", "m", "impact height above the geoid", (0, 200_000)),
        _row("sensorAzimuthAngle", "f4", "degree", "azimuth from GNSS to LEO", (0, 360)),
        _row("geoidUndulation", "f4", "m", "height of the geoid above WGS 84", (-200, 200)),
        _row("earthRadiusCurvature", "f4", "m", "local radius of curvature", _RADII),
        _row("ObsValue/atmosphericRefractivity", "f4", "N", "refractivity", (0, 500)),
        _row("ObsValue/bendingAngle", "f4", "radian", "corrected bending angle", (-0.001, 0.08)),
        _row("ObsError/atmosphericRefractivity", "f4", "N", "error of the refractivity"),
        _row("ObsError/bendingAngle", "f4", "radian", "error of the bending angle"),
        _row("PreQC/atmosphericRefractivity", "i4", "", "1 if unfit beyond what the flags say"),
        _row("PreQC/bendingAngle", "i4", "", "1 if unfit beyond what the flags say"),
    ],
    records="Location",
)
_CODES = {
    "satelliteConstellationRO": "gnss_class",
    "satelliteTransmitterId": "gnss_prn",
    "satelliteIdentifier": "satellite_id",
    "satelliteSubIdentifier": "satellite_sub_id",
    "instrumentIdentifier": "instrument_id",
    "satelliteInstrument": "instrument_id",
    "qualityFlags": "quality",
    "dataProviderOrigin": "centre",
}
#: What the model holds and IODA has no place for: a block, its columns and the words for them.
_NO_PLACE = (
    ("", "leo_position leo_velocity gnss_position gnss_velocity", "orbits"),
    ("", "centre_of_curvature", "the centre of curvature"),
    ("", "latitude longitude azimuth", "the header's position and azimuth"),
    ("", "confidence", "confidences"),
    ("bending", "confidence", "confidences"),
    ("bending", "optimised_angle", "optimised bending angles"),
    ("refractivity", "confidence", "confidences"),
    ("refractivity", "geopotential_height", "geopotential heights"),
    ("refractivity", "dry_temperature dry_pressure", "dry temperature and pressure"),
    ("meteo", "pressure temperature specific_humidity", "meteo levels"),
    ("surface", "geopotential_height pressure", "surface values"),
)
_TEXTS = ("licence", "copyright", "references", "processing_version", "processing_date")
#: The most different texts that one global attribute lists. Past that, it is named as lost.
_MOST_TEXTS = 100
_CYCLE_SECONDS = 6 * 3600


def _by_sounding(batch: Batch) -> dict[str, NDArray[Any]]:
    """The variables that have one value for a whole sounding, with NaN for what is missing."""
    codes = {key: getattr(batch, name) for key, name in _CODES.items()}
    columns = {key: np.where(own == -1, np.nan, own) for key, own in codes.items()}
    known = batch.quality != -1
    flags = np.where(known, batch.quality, 0)
    seconds = batch.time.astype("datetime64[s]").astype(np.int64)
    # JEDI sees neither the confidence nor, as a rule, the flag that marks a forecast.
    unflagged = batch._non_nominal() & (flags & ANY_NON_NOMINAL.value == 0)
    unfit = (unflagged | (flags & QualityFlags.BACKGROUND.value != 0)).astype(np.int32)
    analysed = [ANALYSED in own._carried for own in batch.provenance.tolist()]
    return columns | {
        "dateTime": np.where(np.isnat(batch.time), np.nan, seconds),
        "timeOffset": np.floor(batch.time_increment),
        "satelliteAscendingFlag": np.where(known, flags & QualityFlags.RISING.value != 0, np.nan),
        "geoidUndulation": batch.undulation,
        "earthRadiusCurvature": batch.radius_of_curvature,
        "PreQC/atmosphericRefractivity": unfit | np.array(analysed, bool),
        "PreQC/bendingAngle": unfit,
    }


def _by_level(batch: Batch) -> dict[str, Floats]:
    bending, rays = batch.bending, level_rows(batch).along_rays()
    levels = np.diff(bending.offsets)
    impact_height = rays["impact_parameter"] - np.repeat(batch.radius_of_curvature, levels)
    return {
        "latitude": bending.latitude,
        "longitude": bending.longitude,
        "sensorAzimuthAngle": bending.azimuth,
        "height": rays["height"],
        "impactParameterRO": rays["impact_parameter"],
        "impactHeightRO": impact_height - np.repeat(batch.undulation, levels),
        "ObsValue/atmosphericRefractivity": rays["refractivity"],
        "ObsValue/bendingAngle": rays["angle"],
        "ObsError/atmosphericRefractivity": rays["refractivity_error"],
        "ObsError/bendingAngle": rays["angle_error"],
    }


def _counts(chosen: NDArray[np.bool_], offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """How many of each occultation's levels are chosen."""
    if chosen.all():
        return np.diff(offsets)
    return np.diff(np.searchsorted(np.flatnonzero(chosen), offsets))


class _File:
    """Turns batches into rows, and gathers what the file's attributes need."""

    def __init__(self, lost: Lost) -> None:
        self._lost = lost
        self._soundings = self._without_rows = 0
        self._texts: dict[str, dict[str, None]] = {}
        self._times = (np.inf, -np.inf)
        self._ranges = {
            row.key: tuple(row.attributes["valid_range"])
            for row in TABLE
            if "valid_range" in row.attributes
        }

    def rows(self, batch: Batch) -> dict[str, NDArray[Any]]:
        levels, soundings = _by_level(batch), _by_sounding(batch)
        placed = ~(np.isnan(levels["latitude"]) | np.isnan(levels["longitude"]))
        counts = _counts(placed, batch.bending.offsets)
        self._note_losses(batch, levels, placed)
        self._note_provenance(batch)
        if not placed.all():
            levels = {key: values[placed] for key, values in levels.items()}
        written = counts > 0
        soundings = {key: values[written] for key, values in soundings.items()}
        found = int(written.sum())
        soundings["sequenceNumber"] = self._soundings + np.arange(1, found + 1, dtype=np.int32)
        self._soundings += found
        self._without_rows += len(batch) - found
        self._times = _widened(self._times, soundings["dateTime"])
        both = levels | soundings
        self._ranges = {key: _widened(own, both[key]) for key, own in self._ranges.items()}
        rows = levels | {key: own.repeat(counts[written]) for key, own in soundings.items()}
        without_ray = np.isnan(levels["impactParameterRO"])
        return rows | {key: own | without_ray for key, own in rows.items() if "PreQC" in key}

    def _note_losses(
        self, batch: Batch, levels: dict[str, Floats], placed: NDArray[np.bool_]
    ) -> None:
        lost, bending, refractivity = self._lost, batch.bending, batch.refractivity
        for block, names, words in _NO_PLACE:
            holder = getattr(batch, block) if block else batch
            if words not in lost and any(has_values(getattr(holder, n)) for n in names.split()):
                lost.add(words)
        if (batch.software_id != -1).any() or (batch.product_type != -1).any():
            lost.add("the software id and product type")
        raw = "the carriers' own bending angles"
        if raw not in lost and has_values(bending.angle[bending.frequency != 0]):
            lost.add(raw)
        if has_values(levels["ObsValue/bendingAngle"][~placed]):
            lost.add("bending angles on levels that have no position")
        on_rays = placed & ~np.isnan(levels["ObsValue/atmosphericRefractivity"])
        held = _counts(~np.isnan(refractivity.value), refractivity.offsets)
        if (_counts(on_rays, bending.offsets) < held).any():
            lost.add("refractivity off the rays of the bending angles")

    def _note_provenance(self, batch: Batch) -> None:
        last = None
        for row, own in enumerate(batch.provenance):
            if own is last:
                continue
            last = own
            self._lost |= provenance_lost(batch[row], (*_TEXTS, "methods"), (ANALYSED,))
            texts = {name: getattr(own, name) for name in _TEXTS}
            texts |= {f"{step}_method": how for step, how in own.methods.items()}
            for name, text in texts.items():
                if text and len(known := self._texts.setdefault(name, {})) <= _MOST_TEXTS:
                    known[text] = None

    def finish(self) -> dict[str, Any]:
        """The attributes that depend on the whole file."""
        if self._without_rows:
            self._lost.add("whole occultations that have no bending level with a position")
        more: dict[str, Any] = {"@ioda_version": "rocodec generated ioda file"}
        if np.isfinite(self._times[0]):
            cycles = (sum(self._times) / 2 + _CYCLE_SECONDS / 2) // _CYCLE_SECONDS
            cycle = np.datetime64(int(cycles) * _CYCLE_SECONDS, "s")
            more["@date_time"] = str(cycle)[:-6].replace("-", "").replace("T", "")
            more["@datetimeReference"] = f"{cycle}Z"
        for name, texts in self._texts.items():
            if len(texts) > _MOST_TEXTS:
                self._lost.add(name)
            else:
                more[f"@{name}"] = "\n".join(texts)
        # Readers mask what is outside a valid range, so the range must hold every value.
        for key, ends in self._ranges.items():
            more[f"{TABLE[key].path}@valid_range"] = np.array(ends, TABLE[key].dtype)
        return more


def _widened(ends: tuple[float, ...], values: NDArray[Any]) -> tuple[float, float]:
    low, high = map(float, ends)
    return np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)


def _leaves_out(batch: Batch) -> Notes:
    bending = batch.bending
    placed = ~np.isnan(bending.latitude + bending.longitude)
    notes = Notes()
    for row in np.flatnonzero(_counts(placed, bending.offsets) == 0).tolist():
        if has_values((occ := batch[row]).bending.corrected.angle):
            notes.fail("IODA needs the position of each ray, and none has one", row)
        else:
            notes.leave_out(f"{occ} has no bending angle, and so no row in IODA", row)
    return notes


def _write(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    from .netcdf import write

    file = _File(lost)
    with write.Spool(TABLE) as spool:
        spool.append({row.key: np.empty(0) for row in TABLE})  # An empty file has every variable.
        for batch in batches:
            spool.append(file.rows(batch))
        spool.netcdf4(out, {}, file.finish())


FORMAT = Format(
    name="ioda",
    writer=Writer(
        one_file=_write,
        own_files=in_own_file(_write, "nc"),
        leaves_out=_leaves_out,
        may_be_empty=True,
    ),
)
