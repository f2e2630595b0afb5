"""A made-up format: a line with the time, receiver and GPS satellite of each occultation."""

from itertools import chain

from rocodec import Occultation
from rocodec._formats.format import FileReader, Format, Writer, in_own_file


def read(source, options):
    for line in source.read().decode().splitlines()[1:]:
        time, satellite, prn = line.split()
        yield Occultation(time=time, satellite_id=int(satellite), gnss_class=401, gnss_prn=int(prn))


def write(batches, out, lost):
    out.write(b"TINY\n")
    for occ in chain.from_iterable(batches):
        out.write(f"{occ.time} {occ.satellite_id} {occ.gnss_prn}\n".encode())


FORMAT = Format(
    name="tiny",
    endings=("tiny",),
    reader=FileReader(recognise=lambda head: head.startswith(b"TINY\n"), read=read),
    writer=Writer(one_file=write, own_files=in_own_file(write, "tiny")),
    file_types=("tiny",),
)
