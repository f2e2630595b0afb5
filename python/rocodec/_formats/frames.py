"""The reference frame that a product states for a vector."""

from rocodec._errors import Error
from rocodec._model.phase import Frame

from .netcdf import Dataset


def reference_frame(dataset: Dataset, path: str, default: str) -> Frame:
    """The frame in a variable's attribute `reference_frame`, or `default` if it has none."""
    stated = dataset.text_attribute("reference_frame", path).upper() or default
    if stated not in ("ECF", "ECEF", "ECI"):
        raise Error(f"variable {path} has reference_frame {stated!r}, expected ECF or ECI")
    return "ECI" if stated == "ECI" else "ECF"
