"""Writes IODA: a row for each bending level, with the corrected signal."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.losses import provenance_lost
from rocodec._formats.netcdf.many_records import RecordWriter
from rocodec._formats.sink import Sink, WriteOptions
from rocodec._model.batch import Batch
from rocodec._model.coerce import Floats
from rocodec._model.flags import ANY_NON_NOMINAL, QualityFlags
from rocodec._model.provenance import ANALYSED, TEXTS
from rocodec._notes import Notes
from rocodec._profiles.levels import has_values, level_rows

from .table import TABLE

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
#: The most different texts that one global attribute lists. Past that, it is named as lost.
_MOST_TEXTS = 100
_CYCLE_SECONDS = 6 * 3600


def _by_sounding(batch: Batch) -> dict[str, NDArray[Any]]:
    """The variables that have one value for a whole sounding, with NaN for what is missing."""
    codes = {key: getattr(batch, name) for key, name in _CODES.items()}
    columns = {key: np.where(code == -1, np.nan, code) for key, code in codes.items()}
    known = batch.quality != -1
    flags = np.where(known, batch.quality, 0)
    seconds = batch.time.astype("datetime64[s]").astype(np.int64)
    # JEDI sees neither the confidence nor, as a rule, the flag that marks a forecast.
    unflagged = batch._non_nominal() & (flags & ANY_NON_NOMINAL.value == 0)
    unfit = (unflagged | (flags & QualityFlags.BACKGROUND.value != 0)).astype(np.int32)
    analysed = [ANALYSED in provenance._carried for provenance in batch.provenance.tolist()]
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


class IodaSink(Sink):
    """Turns batches into rows, and gathers what the file's attributes need."""

    @classmethod
    def prepare(cls, batch: Batch, options: WriteOptions, notes: Notes) -> None:
        bending = batch.bending
        placed = ~np.isnan(bending.latitude + bending.longitude)
        for row in np.flatnonzero(_counts(placed, bending.offsets) == 0).tolist():
            if has_values((occ := batch[row]).bending.corrected.angle):
                notes.fail("IODA needs the position of each ray, and none has one", row)
            else:
                notes.warn(f"{occ} has no bending angle, and so no row in IODA", row)
                notes.left_out.append(row)

    def _start(self) -> None:
        self._writer = self.resources.enter_context(RecordWriter(TABLE))
        # An empty file has every variable.
        self._writer.append({row.key: np.empty(0) for row in TABLE})
        self._lost, self._soundings = self.notes.lost, 0
        self._texts: dict[str, dict[str, None]] = {}
        self._times = (np.inf, -np.inf)
        self._ranges = {
            row.key: tuple(row.attributes["valid_range"])
            for row in TABLE
            if "valid_range" in row.attributes
        }

    def _write(self, batch: Batch) -> None:
        self._writer.append(self._rows(batch))

    def _finish(self) -> None:
        self._writer.netcdf4(self.out, {}, self._attributes())

    def _rows(self, batch: Batch) -> dict[str, NDArray[Any]]:
        levels, soundings = _by_level(batch), _by_sounding(batch)
        placed = ~(np.isnan(levels["latitude"]) | np.isnan(levels["longitude"]))
        counts = _counts(placed, batch.bending.offsets)
        self._note_losses(batch, levels, placed)
        self._note_provenance(batch)
        if not placed.all():
            levels = {key: values[placed] for key, values in levels.items()}
        soundings["sequenceNumber"] = self._soundings + np.arange(1, len(batch) + 1, dtype=np.int32)
        self._soundings += len(batch)
        self._times = _widened(self._times, soundings["dateTime"])
        both = levels | soundings
        self._ranges = {key: _widened(ends, both[key]) for key, ends in self._ranges.items()}
        rows = levels | {key: values.repeat(counts) for key, values in soundings.items()}
        without_ray = np.isnan(levels["impactParameterRO"])
        return rows | {key: flags | without_ray for key, flags in rows.items() if "PreQC" in key}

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
        for row, provenance in enumerate(batch.provenance):
            if provenance is last:
                continue
            last = provenance
            self._lost |= provenance_lost(batch[row], (*TEXTS, "methods"), (ANALYSED,))
            texts = {name: getattr(provenance, name) for name in TEXTS}
            texts |= {f"{step}_method": how for step, how in provenance.methods.items()}
            for name, text in texts.items():
                if text and len(known := self._texts.setdefault(name, {})) <= _MOST_TEXTS:
                    known[text] = None

    def _attributes(self) -> dict[str, Any]:
        """Gives the attributes that depend on the whole file."""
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
