"""Synthetic BUFR in the forms that rocodec reads but does not write."""

import eccodes
import numpy as np

import judges
import rocodec
from rocodec.testing import example

SMALL = rocodec.thin(example(), 3)
MESSAGE = rocodec.encode(SMALL)
ONE, _, THREE, FOUR = judges.sections(MESSAGE)


def descriptors(*digits):
    return b"".join(
        (d // 100_000 << 14 | d // 1000 % 100 << 8 | d % 1000).to_bytes(2) for d in digits
    )


def body(occ):
    """The bits of section 4, as text."""
    count = 851 + 334 * len(occ.bending) + 69 * len(occ.refractivity) + 97 * len(occ.meteo)
    return "".join(f"{byte:08b}" for byte in judges.sections(rocodec.encode(occ))[3][4:])[:count]


def section4(bits):
    bits += "0" * (-len(bits) % 8)
    return bytes(4) + int(bits, 2).to_bytes(len(bits) // 8)


def ncep(occs, error=0):
    bits = ""
    for occ in occs:
        padding = -(len(body(occ)) + 24) % 8
        bits += (
            f"{(len(body(occ)) + 24 + padding) // 8 + error:016b}{body(occ)}{padding:08b}"
            + "0" * padding
        )
    three = (
        THREE[:4]
        + len(occs).to_bytes(2)
        + b"\x80"
        + descriptors(63000, 361160, 102000, 31001, 206001, 63255)
    )
    return judges.join(4, ONE[:12] + b"\x0a" + ONE[13:], three, section4(bits))


def message(digits, bits, subsets=1, compressed=False):
    three = THREE[:4] + subsets.to_bytes(2) + bytes([0x80 | compressed << 6]) + descriptors(*digits)
    return judges.join(4, ONE, three, section4(bits))


def two_subsets(compressed, given):
    """A message of two subsets from ecCodes, with one level of bending and one of refractivity."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    for key, value in {"numberOfSubsets": 2, "compressedData": compressed}.items():
        eccodes.codes_set(handle, key, value)
    copies = 1 if compressed else 2  # Compressed subsets share their counts.
    eccodes.codes_set_array(
        handle, "inputExtendedDelayedDescriptorReplicationFactor", [1, 1, 0] * copies
    )
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [1] * copies)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", [310026])
    prefix = "#1#" if compressed else ""
    for key, values in given.items():
        eccodes.codes_set_double_array(handle, prefix + key, judges.for_eccodes(values))
    eccodes.codes_set(handle, "pack", 1)
    return eccodes.codes_get_message(handle)


def local():
    """ECMWF's sequence with one level, whose angle has a confidence of 70 and an error."""
    repeat, source = [101000, 31002], [1031, 1032]
    digits = [310226, 222000, 236000, *repeat, 31031, *source, *repeat, 33007]
    digits += [224000, 237000, *source, 8023, *repeat, 224255]
    level = f"{1:016b}{0:067b}{1:08b}{0:029b}{200_000:023b}"
    quality = f"{2:016b}10{0:024b}{1:016b}{70:07b}{0:030b}{1:016b}{100_500:023b}"
    return message(digits, body(SMALL)[:741] + level + quality)


def with_signals(occ, counts):
    """The occultation with only as many signals on each level as `counts` says."""
    kept = np.arange(counts.max()) < counts[:, None]
    signals = {
        name: np.where(kept, getattr(occ.bending, name)[:, : counts.max()], np.nan)
        for name in ("frequency", "impact_parameter", "angle", "error")
    }
    return occ.replace(bending=occ.bending.replace(signal_count=counts, **signals))
