"""ecCodes as the judge, and table 5 of the BUFR specification written out apart from the codec."""

import eccodes
import numpy as np

NAN = float("nan")
XYZ = [
    "DistanceFromEarthCentreInDirectionOf0DegreesLongitude",
    "DistanceFromEarthCentreInDirection90DegreesEast",
    "DistanceFromEarthCentreInDirectionOfNorthPole",
]
VELOCITY = [f"absolutePlatformVelocity{n}Component" for n in ("First", "Second", "Third")]


def _frequency(hertz):
    return 1.5e9 if 1.5e9 <= hertz <= 1.62e9 and hertz % 1e8 else hertz


def _longitude(degrees):
    return degrees - 360 if 180 < degrees <= 360.000005 else degrees


def _azimuth(degrees):
    return degrees + 360 if degrees < 0 else degrees


def _clock(time):
    if np.isnat(time):
        return [NAN] * 6
    t = time.item()
    return [
        t.year,
        t.month,
        t.day,
        t.hour,
        t.minute,
        (t.second * 1000 + t.microsecond // 1000) / 1000,
    ]


def fields(occ):
    """The ecCodes key, the step and the value of each field, in the order of the message."""
    if occ.satellite_sub_id is not None:
        yield "satelliteSubIdentifier", 1, occ.satellite_sub_id
    yield "satelliteIdentifier", 1, occ.satellite_id
    yield "satelliteInstruments", 1, occ.instrument_id
    yield "centre", 1, occ.centre
    yield "productTypeForRetrievedAtmosphericGases", 1, occ.product_type
    yield "softwareIdentification", 1, occ.software_id
    yield "timeSignificance", 1, occ.time_significance
    names = ["year", "month", "day", "hour", "minute", "second"]
    yield from zip(names, [1] * 5 + [1e-3], _clock(occ.time), strict=True)
    yield "radioOccultationDataQualityFlags", 1, occ.quality
    yield "percentConfidence", 1, occ.confidence
    yield from zip(XYZ, [0.01] * 3, occ.leo_position, strict=True)
    yield from zip(VELOCITY, [1e-5] * 3, occ.leo_velocity, strict=True)
    yield "satelliteClassification", 1, occ.gnss_class
    yield "platformTransmitterIdNumber", 1, occ.gnss_prn
    yield from zip(XYZ, [0.1] * 3, occ.gnss_position, strict=True)
    yield from zip(VELOCITY, [1e-5] * 3, occ.gnss_velocity, strict=True)
    yield "timeIncrement", 1e-3, occ.time_increment
    yield "latitude", 1e-5, occ.latitude
    yield "longitude", 1e-5, _longitude(occ.longitude)
    yield from zip(XYZ, [0.01] * 3, occ.centre_of_curvature, strict=True)
    yield "earthLocalRadiusOfCurvature", 0.1, occ.radius_of_curvature
    yield "bearingOrAzimuth", 0.01, _azimuth(occ.azimuth)
    yield "geoidUndulation", 0.01, occ.undulation

    b = occ.bending
    yield "levels", 1, len(b)
    for i, count in enumerate(b.signal_count):
        yield "latitude", 1e-5, b.latitude[i]
        yield "longitude", 1e-5, _longitude(b.longitude[i])
        yield "bearingOrAzimuth", 0.01, _azimuth(b.azimuth[i])
        yield "signals", 1, count
        for j in range(count):
            yield "meanFrequency", 1e8, _frequency(b.frequency[i, j])
            yield "impactParameter", 0.1, b.impact_parameter[i, j]
            yield "bendingAngle", 1e-8, b.angle[i, j]
            yield from _errors(("bendingAngle", 1e-8, b.error[i, j]))
        yield "percentConfidence", 1, b.confidence[i]

    r = occ.refractivity
    yield "levels", 1, len(r)
    for i in range(len(r)):
        yield "height", 1, r.height[i]
        yield "atmosphericRefractivity", 1e-3, r.value[i]
        yield from _errors(("atmosphericRefractivity", 1e-3, r.error[i]))
        yield "percentConfidence", 1, r.confidence[i]

    m = occ.meteo
    yield "levels", 1, len(m)
    for i in range(len(m)):
        yield "geopotentialHeight", 1, m.geopotential_height[i]
        yield "nonCoordinatePressure", 10, m.pressure[i]
        yield "airTemperature", 0.1, m.temperature[i]
        yield "specificHumidity", 1e-5, m.specific_humidity[i]
        yield from _errors(
            ("nonCoordinatePressure", 10, m.pressure_error[i]),
            ("airTemperature", 0.1, m.temperature_error[i]),
            ("specificHumidity", 1e-5, m.specific_humidity_error[i]),
        )
        yield "percentConfidence", 1, m.confidence[i]

    s = occ.surface
    yield "verticalSignificanceSatelliteObservations", 1, 0
    yield "geopotentialHeight", 1, s.geopotential_height
    yield "nonCoordinatePressure", 10, s.pressure
    yield from _errors(("nonCoordinatePressure", 10, s.pressure_error))
    yield "percentConfidence", 1, s.confidence


def _errors(*errors):
    yield "firstOrderStatistics", 1, 13
    yield from errors
    yield "firstOrderStatistics", 1, None


def values_and_steps(occ):
    _, steps, values = zip(*fields(occ), strict=True)
    return np.array(values, float), np.array(steps)


def by_key(occ):
    """An array for each ecCodes key, ready for its array setters."""
    arrays = {}
    for key, _, value in fields(occ):
        arrays.setdefault(key, []).append(value)
    return {key: for_eccodes(values) for key, values in arrays.items()}


def for_eccodes(values):
    values = np.array(values, float)
    return np.where(np.isnan(values), eccodes.CODES_MISSING_DOUBLE, values)


def eccodes_encode(arrays, **section1):
    """A message from the arrays of `by_key`."""
    arrays = dict(arrays)
    prefixed = "satelliteSubIdentifier" in arrays
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    try:
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        for key, value in ({"masterTablesVersionNumber": 39} | section1).items():
            eccodes.codes_set(handle, key, value)
        counts = {
            "inputExtendedDelayedDescriptorReplicationFactor": arrays.pop("levels"),
            "inputDelayedDescriptorReplicationFactor": arrays.pop("signals", None),
        }
        for key, count in counts.items():
            if count is not None:
                eccodes.codes_set_array(handle, key, count.astype(int))
        descriptors = [1016, 310026] if prefixed else [310026]
        eccodes.codes_set_array(handle, "unexpandedDescriptors", descriptors)
        eccodes.codes_set_double_array(handle, "#1#centre", arrays.pop("centre"))
        for key, values in arrays.items():
            eccodes.codes_set_double_array(handle, key, values)
        eccodes.codes_set(handle, "pack", 1)
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def eccodes_values(message):
    """Every value of section 4 in order, with NaN for missing."""
    handle = eccodes.codes_new_from_message(message)
    try:
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        values = eccodes.codes_get_double_array(handle, "numericValues")
    finally:
        eccodes.codes_release(handle)
    return np.where(values == eccodes.CODES_MISSING_DOUBLE, NAN, values)


def eccodes_keys(message, *keys):
    """Keys of sections 0 to 3, each as a list."""
    handle = eccodes.codes_new_from_message(message)
    try:
        return [n for key in keys for n in eccodes.codes_get_long_array(handle, key).tolist()]
    finally:
        eccodes.codes_release(handle)


def assert_eccodes_reads(message, occ, within=0.5):
    """Asserts that ecCodes finds the values of `occ` in the message, within some part of a step."""
    expected, steps = values_and_steps(occ)
    found = eccodes_values(message)
    assert len(found) == len(expected)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected))
    assert np.nanmax(abs(found - expected) / steps) <= within + 1e-5


def sections(message):
    """Sections 1 to 4 of a message. An absent section 2 is empty."""
    found, at = [], 8
    for number in (1, 2, 3, 4):
        absent = number == 2 and not found[0][9 if message[7] == 4 else 7] & 0x80
        length = 0 if absent else int.from_bytes(message[at : at + 3])
        found.append(message[at : at + length])
        at += length
    return found


def join(edition, *parts):
    """A message from sections 1 to 4, with every length put right."""
    body = b"".join(len(part).to_bytes(3) + part[3:] for part in parts if part)
    return b"BUFR" + (len(body) + 12).to_bytes(3) + bytes([edition]) + body + b"7777"


def eccodes_messages(path):
    """The messages in a file, as ecCodes finds them."""
    with open(path, "rb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
            yield eccodes.codes_get_message(handle)
            eccodes.codes_release(handle)
