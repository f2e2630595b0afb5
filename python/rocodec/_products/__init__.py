"""The netCDF products, and the formats that can be written.

A product's module has the members of `Product`. Adding one takes a line in `PRODUCTS`.
"""

from collections.abc import Iterator
from typing import Protocol

from .._errors import Error
from .._netcdf import Dataset
from .._occultation import Occultation
from .._phase import Phase
from . import aws, cdaac, eumetsat, ropp
from .common import Options

__all__ = ["PRODUCTS", "Options", "recognise"]


class Product(Protocol):
    NAME: str
    #: What `file_type` can give. A catalogue has a column for each.
    FILE_TYPES: tuple[str, ...]

    def recognise(self, dataset: Dataset) -> bool: ...
    def file_type(self, dataset: Dataset) -> str: ...
    def read(self, dataset: Dataset, options: Options) -> Iterator[Occultation]: ...
    def read_phase(self, dataset: Dataset) -> Phase: ...


#: The global attribute that marks rocodec's own CF layout, and gives its version.
CF_MARK = "rocodec_format_version"
PRODUCTS: tuple[Product, ...] = (eumetsat, ropp, aws, cdaac)


def level3_type(dataset: Dataset) -> str | None:
    """ "zgrid" or "trace" for a ROM SAF level 3 file."""
    if "mission" in dataset and "year" in dataset:
        return "trace" if "occ_id" in dataset else "zgrid"
    return None


def recognise(dataset: Dataset) -> Product:
    for product in PRODUCTS:
        if product.recognise(dataset):
            return product
    if "ELEC_dens" in dataset:
        raise Error(
            "this is UCAR's ionPrf: electron density, and no profile of the neutral atmosphere"
        )
    if kind := level3_type(dataset):
        raise Error(f"this is a ROM SAF level 3 {kind} file, about monthly means, and no profile")
    names = ", ".join(product.NAME for product in PRODUCTS)
    raise Error(f"unknown product: this netCDF file is none of {names}")
