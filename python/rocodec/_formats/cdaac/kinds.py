"""Tells UCAR's products apart, and refuses by name those that are no observed profile."""

import os
import re

from rocodec._errors import Error
from rocodec._files.members import without_query
from rocodec._formats.netcdf import Dataset

#: How the names of the files of model fields begin.
_FORECAST = re.compile(r"(avn|ech|ecm|era|gfs|ncp)Prf_")


def _profile(dataset: Dataset) -> str:
    if "Bend_ang" in dataset or "Impact_parm" in dataset or "Impact_height" in dataset:
        return "atmPrf"
    if "Vp" in dataset and ("MSL_alt" in dataset or "Pres" in dataset):
        return "wetPf2" if "gph" in dataset else "wetPrf"
    return ""


def _has_phases(dataset: Dataset) -> bool:
    return "exL1" in dataset or "exL2" in dataset


def _is_forecast(dataset: Dataset) -> bool:
    """Whether the file holds a model's fields.

    A retrieval may name the model that it started from, but has variables of its own.
    """
    if _FORECAST.match(os.path.basename(without_query(dataset.name))):
        return True
    if dataset.attribute("Model_File_1") is None:
        return False
    return "Ref_obs" not in dataset and "gph" not in dataset


def recognise(dataset: Dataset) -> bool:
    if _profile(dataset) or _has_phases(dataset) or "ELEC_dens" in dataset:
        return True
    return any(dataset.attribute(name) is not None for name in ("errstr", "Model_File_1"))


def file_type(dataset: Dataset) -> str:
    """The name of the product, if it is one that is read."""
    if "ELEC_dens" in dataset:
        raise Error(
            "this is UCAR's ionPrf: electron density, and no profile of the neutral atmosphere"
        )
    if _is_forecast(dataset):
        named = _FORECAST.match(os.path.basename(without_query(dataset.name)))
        kind = f"UCAR's {named[0][:-1]}" if named else "UCAR's avnPrf, echPrf or their like"
        raise Error(
            f"this is {kind}: a model's forecast at the place of a sounding, and no observation; "
            "the observation is in atmPrf"
        )
    if kind := _profile(dataset):
        return kind
    if _has_phases(dataset):
        raise Error(
            "this is UCAR's conPhs or atmPhs: excess phases, which are not read from this "
            "producer; the profile is in atmPrf"
        )
    refuse_failed(dataset)
    raise Error("this file of UCAR's has the variables of none of atmPrf, wetPrf and wetPf2")


def refuse_failed(dataset: Dataset) -> None:
    """Raises the reason that a file gives for having no profile, if it gives one."""
    if reason := dataset.text_attribute("errstr"):
        raise Error(f"UCAR's retrieval failed, and the file holds no profile: errstr is {reason!r}")
