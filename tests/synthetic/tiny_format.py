"""A made-up format: a line with the time, receiver and GPS satellite of each occultation."""

from rocodec import Batch, Occultation
from rocodec._formats.format import Format
from rocodec._formats.sink import Sink


def read(unit, options, notes):
    lines = (line.split() for line in unit.source.read().decode().splitlines()[1:])
    yield Batch(
        Occultation(time=time, satellite_id=int(satellite), gnss_class=401, gnss_prn=int(prn))
        for time, satellite, prn in lines
    )


class TinySink(Sink):
    def _start(self):
        self.out.write(b"TINY\n")

    def _write(self, batch):
        for occ in batch:
            self.out.write(f"{occ.time} {occ.satellite_id} {occ.gnss_prn}\n".encode())


FORMAT = Format(
    name="tiny",
    endings=("tiny",),
    file_types=("tiny",),
    recognises=lambda head: head.startswith(b"TINY\n"),
    read=read,
    sink=lambda: TinySink,
)
