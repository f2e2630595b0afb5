"""The netCDF products. Each module has `NAME`, `recognise(dataset)` and `read(dataset)`."""

from collections.abc import Iterator
from typing import Protocol

from .._errors import Error
from .._netcdf import Dataset
from .._occultation import Occultation
from . import cdaac, eumetsat


class Product(Protocol):
    NAME: str

    def recognise(self, dataset: Dataset) -> bool: ...
    def read(self, dataset: Dataset) -> Iterator[Occultation]: ...


PRODUCTS: tuple[Product, ...] = (eumetsat, cdaac)


def recognise(dataset: Dataset) -> Product:
    for product in PRODUCTS:
        if product.recognise(dataset):
            return product
    names = ", ".join(product.NAME for product in PRODUCTS)
    raise Error(f"unknown product: this netCDF file is none of {names}")
