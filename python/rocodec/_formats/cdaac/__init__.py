"""UCAR's atmPrf, wetPrf and wetPf2. They have no specification; the mapping follows real files."""

from rocodec._formats.format import Format, Lazy, NetcdfReader

FORMAT = Format(
    name="cdaac",
    title="UCAR CDAAC",
    reader=NetcdfReader(
        recognise=Lazy(f"{__name__}.kinds", "recognise"),
        read=Lazy(f"{__name__}.read", "read"),
        file_type=Lazy(f"{__name__}.kinds", "file_type"),
        read_phase=Lazy(f"{__name__}.read", "read_phase"),
        check=Lazy(f"{__name__}.check", "check"),
    ),
    file_types=("atmPrf", "wetPrf", "wetPf2"),
)
IONOSPHERE = Format(
    name="ionPrf",
    reader=NetcdfReader(
        recognise=Lazy(f"{__name__}.kinds", "is_ionosphere"),
        read=Lazy(f"{__name__}.kinds", "refuse_ionosphere"),
        file_type=Lazy(f"{__name__}.kinds", "refuse_ionosphere"),
        read_phase=Lazy(f"{__name__}.kinds", "refuse_ionosphere"),
    ),
)
