"""The names that products give to occultations and files: `parse` reads, and `str` builds."""

import os
import re
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ._errors import Error
from ._files.location import Path
from ._model import codes
from ._model.flags import QualityFlags
from ._model.occultation import Occultation
from ._model.timescales import from_digits, to_digits

__all__ = ["AwsFile", "AwsId", "EumetsatFile", "RomSafFile", "RomSafGridFile", "ropp_id"]


def _match(pattern: str, path: Path, example: str) -> re.Match[str]:
    name = os.path.basename(path)
    found = re.fullmatch(pattern, name, re.ASCII)
    if found is None:
        raise Error(f"{name!r} is not like {example}")
    return found


def _groups(pattern: str, path: Path, example: str) -> tuple[str, ...]:
    return _match(pattern, path, example).groups("")


def _ropp_names(occ: Occultation) -> tuple[str, str]:
    receiver = codes.ropp_name(occ.satellite_id, occ.satellite_sub_id)
    transmitter = codes.transmitter_name(occ.gnss_class, occ.gnss_prn, 3) or ""
    return receiver or "UNKN", transmitter if len(transmitter) == 4 else "U999"


def ropp_id(occultation: Occultation) -> str:
    """ROPP's `occ_id`, such as OC_20090817215807_META_G027_DMI_."""
    occ = occultation
    kind = "BG" if QualityFlags.BACKGROUND & (occ.quality or 0) else "OC"
    centre = codes.centre_by_code(occ.centre)
    short = re.split("[ _]", centre.ropp)[0][:4] if centre else "UNKN"
    return "_".join([kind, to_digits(occ.time), *_ropp_names(occ), short.ljust(4, "_")])


@dataclass(frozen=True, kw_only=True)
class RomSafFile:
    """A ROM SAF profile, as in atm_20110129_230533_C004_G010_O_0372_0010.nc.

    With `near_real_time` it is like atm20110129_021532_M02_2020404609_N0018_XXXX.nc, and `version`
    is the free field.
    """

    type: str
    time: np.datetime64
    mission: str
    occultation: str
    mode: str
    software: str
    version: str
    extension: str = "nc"
    near_real_time: bool = False

    @classmethod
    def parse(cls, path: Path) -> Self:
        kind, gap, date, clock, mission, occultation, mode, software, version, extension = _groups(
            r"([a-z]{3})(_?)(\d{8})_(\d{6})_([^_]+)_([^_]+)_([NORTVI0])_?(\d{4})_(\w{4})\.(nc|bin)",
            path,
            "atm_20110129_230533_C004_G010_O_0372_0010.nc",
        )
        return cls(
            type=kind,
            time=from_digits(date + clock, os.fspath(path)),
            mission=mission,
            occultation=occultation,
            mode=mode.replace("0", "O"),  # as the specification's own example misprints it
            software=software,
            version=version,
            extension=extension,
            near_real_time=not gap,
        )

    @classmethod
    def of(cls, occultation: Occultation) -> Self:
        occ = occultation
        offline = bool(QualityFlags.OFFLINE & (occ.quality or 0))
        receiver, transmitter = _ropp_names(occ)
        satellite = codes.satellite_by_code(occ.satellite_id)
        # Section 5.2: a Metop goes by its EPS name.
        eps = satellite.eumetsat if satellite and satellite.name.startswith("Metop") else ""
        observed = len(occ.bending) or len(occ.refractivity)
        kind = "atm" if not len(occ.meteo) else "dis" if observed else "wet"
        if occ.background:
            # Section 5.2.2 lists four offline types, bgf first, and does not tell them apart.
            kind = "bgf" if offline else "bgr"
        return cls(
            type=kind,
            time=occ.time,
            mission=eps or receiver,
            occultation=transmitter,
            mode="O" if offline else "N",
            software=f"{occ.software_id if occ.software_id in range(10_000) else 0:04}",
            version="0000" if offline else "XXXX",
            near_real_time=not offline,
        )

    def __str__(self) -> str:
        digits, gap = to_digits(self.time), "" if self.near_real_time else "_"
        return (
            f"{self.type}{gap}{digits[:8]}_{digits[8:]}_{self.mission}_{self.occultation}_"
            f"{self.mode}{gap}{self.software}_{self.version}.{self.extension}"
        )


@dataclass(frozen=True, kw_only=True)
class RomSafGridFile:
    """A ROM SAF level 3 file, as in zgrid_rbgmet_metop_201107_R_0372_0010.nc."""

    type: str
    product: str
    mission: str
    date: str
    mode: str
    software: str
    version: str

    @classmethod
    def parse(cls, path: Path) -> Self:
        parts = _groups(
            r"(zgrid|trace)_([^_]{6})_([^_]+)_(\d+(?:[-\u2013]\d+)?)_([ORTVI])_(\d{4})_(\d{4})\.nc",
            path,
            "zgrid_rbgmet_metop_201107_R_0372_0010.nc",
        )
        return cls(**dict(zip(cls.__dataclass_fields__, parts, strict=True)))

    def __str__(self) -> str:
        return "_".join(vars(self).values()) + ".nc"


@dataclass(frozen=True, kw_only=True)
class AwsId:
    """The AWS archive's occultation id, as in cosmic1c2-G13-200710010302."""

    receiver: str
    transmitter: str
    time: np.datetime64

    @classmethod
    def parse(cls, text: str) -> Self:
        receiver, transmitter, time = _groups(
            r"(\w+)-([A-Z]\d\d+)-(\d{12})", text, "cosmic1c2-G13-200710010302"
        )
        return cls(receiver=receiver, transmitter=transmitter, time=from_digits(time, text))

    @classmethod
    def of(cls, occultation: Occultation) -> Self:
        """The id of an occultation.

        A receiver that the archive has no name for is called by its WMO code, as in wmo803.
        """
        occ = occultation
        satellite = codes.satellite_by_code(occ.satellite_id, occ.satellite_sub_id)
        name = satellite.aws.partition(" ")[0] if satellite else ""
        if not name and occ.satellite_id is not None:
            name = f"wmo{occ.satellite_id}"
            if occ.satellite_sub_id is not None:
                name += f"s{occ.satellite_sub_id}"
        return cls(
            receiver=name or "unknown",
            transmitter=occ.gnss_name or "U00",
            time=occ.time.astype("M8[m]"),
        )

    def __str__(self) -> str:
        return f"{self.receiver}-{self.transmitter}-{to_digits(self.time)[:12]}"


@dataclass(frozen=True, kw_only=True)
class AwsFile:
    """A file of the AWS archive. `type` is as in version 1.1, such as "refractivityRetrieval"."""

    type: str
    mission: str
    centre: str
    version: str
    id: AwsId
    format: str = "aws-1.1"

    @classmethod
    def parse(cls, path: Path) -> Self:
        name = os.path.basename(path)
        example = "refractivityRetrieval_cosmic1_ucar_2007.3200_<id>.nc"
        types = {f"l{level.lower()}": kind for kind, level in codes.AWS_LEVELS.items()}
        if new := name.startswith("gnssro_"):
            mission, centre, kind, version, id = _groups(
                r"gnssro_([^_]+)_([^_]+)_(l1b|l2[ab])_([^_]+)_(.+)\.nc4", name, example
            )
        else:
            kind, mission, centre, version, id = _groups(
                rf"({'|'.join(codes.AWS_LEVELS)})_([^_]+)_([^_]+)_([^_]+)_(.+)\.nc", name, example
            )
        return cls(
            type=types.get(kind, kind),
            mission=mission,
            centre=centre,
            version=version,
            id=AwsId.parse(id),
            format="aws-2.0" if new else "aws-1.1",
        )

    @property
    def path(self) -> str:
        """Its key in the bucket, such as contributed/v1.1/ucar/cosmic1/<type>/2007/10/01/<name>."""
        day = to_digits(self.id.time)
        if self.format == "aws-2.0":
            folder = f"v2.0/{self._collection}"
        else:
            folder = f"v1.1/{self.centre}/{self.mission}/{self.type}"
        return f"contributed/{folder}/{day[:4]}/{day[4:6]}/{day[6:8]}/{self}"

    @property
    def _collection(self) -> str:
        return f"gnssro_{self.mission}_{self.centre}_l{codes.AWS_LEVELS[self.type].lower()}"

    def __str__(self) -> str:
        if self.format == "aws-2.0":
            return f"{self._collection}_{self.version}_{self.id}.nc4"
        return f"{self.type}_{self.mission}_{self.centre}_{self.version}_{self.id}.nc"


@dataclass(frozen=True, kw_only=True)
class EumetsatFile:
    """The parts of a granule's name. Times are UTC.

    The `format` "eps-sg" is that of section 2.3 of the EPS-SG specification. GRAS and Spire
    granules have "eps", as in GRAS_1B_M02_<start>Z_<end>Z_R_O_<created>Z_G16_NN_0300. There
    `product` is "GRAS_1B", `suffix` is "NN_0300", and `mission_type` and `environment` are empty.
    """

    spacecraft: str
    product: str
    created: np.datetime64
    mission_type: str
    environment: str
    start: np.datetime64
    end: np.datetime64
    disposition: str
    processing: str
    transmitter: str
    #: Real names spell these two in several ways, so they take no part in comparing names.
    location: str = field(default="xx-eumetsat-darmstadt", compare=False)
    originator: str = field(default="EUMT", compare=False)
    format: str = "eps-sg"
    suffix: str = ""

    @classmethod
    def parse(cls, path: Path) -> Self:
        parts: dict[str, Any]
        if os.path.basename(path).startswith("W_"):
            parts = _match(
                r"W_(?P<location>[^,]+),SAT,(?P<spacecraft>\w+)-(?P<product>[\w-]+)_C_"
                r"(?P<originator>[A-Za-z]+)_(?P<created>\d{14})_(?P<mission_type>\w)_"
                r"(?P<environment>\w)_(?P<start>\d{14})_(?P<end>\d{14})_(?P<disposition>\w)_"
                r"(?P<processing>\w)_(?P<transmitter>[A-Za-z]\d{2,3})(?:\.\w+)*",
                path,
                "W_xx-eumetsat-darmstadt,SAT,SGA1-RO_-1B-BND_C_EUMT_<time>_G_O_<start>_<end>_C_N_G20",
            ).groupdict()
        else:
            parts = _match(
                r"(?P<product>\w+)_(?P<spacecraft>[^_]+)_(?P<start>\d{14})Z_(?P<end>\d{14})Z_"
                r"(?P<processing>\w)_(?P<disposition>\w)_(?P<created>\d{14})Z_"
                r"(?P<transmitter>[A-Za-z]\d{2,3})(?:_(?P<suffix>\w+))?(?:\.\w+)*",
                path,
                "GRAS_1B_M02_<start>Z_<end>Z_R_O_<time>Z_G16_NN_0300, or EPS-SG's W_...",
            ).groupdict("")
            parts |= {"format": "eps", "mission_type": "", "environment": ""}
        for name in ("created", "start", "end"):
            parts[name] = from_digits(parts[name], os.fspath(path))
        return cls(**parts)

    def __str__(self) -> str:
        """The product's name, which has no extension."""
        created, start, end = map(to_digits, (self.created, self.start, self.end))
        if self.format == "eps":
            return (
                f"{self.product}_{self.spacecraft}_{start}Z_{end}Z_{self.processing}_"
                f"{self.disposition}_{created}Z_{self.transmitter}_{self.suffix}"
            ).removesuffix("_")
        return (
            f"W_{self.location},SAT,{self.spacecraft}-{self.product}_C_{self.originator}_"
            f"{created}_{self.mission_type}_{self.environment}_{start}_{end}_"
            f"{self.disposition}_{self.processing}_{self.transmitter}"
        )
