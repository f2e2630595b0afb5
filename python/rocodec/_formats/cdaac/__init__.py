"""UCAR's atmPrf, wetPrf and wetPf2. They have no specification; the mapping follows real files."""

from rocodec._formats.format import Format, NetcdfReader

from . import check, kinds, read

FORMAT = Format(
    name="cdaac",
    title="UCAR CDAAC",
    reader=NetcdfReader(
        recognise=kinds.recognise,
        read=read.read,
        file_type=kinds.file_type,
        read_phase=read.read_phase,
        check=check.check,
    ),
    file_types=("atmPrf", "wetPrf", "wetPf2"),
)
IONOSPHERE = Format(
    name="ionPrf",
    reader=NetcdfReader(
        recognise=kinds.is_ionosphere,
        read=kinds.refuse_ionosphere,
        file_type=kinds.refuse_ionosphere,
        read_phase=kinds.refuse_ionosphere,
    ),
)
