"""UCAR's atmPrf, wetPrf and wetPf2. They have no specification; the mapping follows real files."""

from rocodec._formats.format import Format, Product

from . import kinds


def _product() -> Product:
    from . import check, read

    return Product(kinds.file_type, read.read, read.read_phase, check=check.check, is_screened=True)


FORMAT = Format(
    name="cdaac",
    title="UCAR CDAAC",
    file_types=("atmPrf", "wetPrf", "wetPf2"),
    recognises_netcdf=kinds.recognise,
    product=_product,
)
