"""Opens a netCDF file, and hands it to the product that recognises it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from rocodec._errors import Error, OnlyPhases, RangeWarning, located, printable
from rocodec._files.sources import Readable, Source
from rocodec._files.splitting import HEAD, Unit, describe
from rocodec._model import ranges
from rocodec._model.batch import Batch
from rocodec._model.labels import FILE_TYPE
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Orbit, Phase, PhaseSignal
from rocodec._notes import Description, Finding, Notes
from rocodec._profiles.levels import turned_upward
from rocodec.roex._text import is_roex

from . import headers, netcdf, registry
from .format import Product
from .options import ReadOptions

_Part = TypeVar("_Part", PhaseSignal, Orbit)


def read(unit: Unit, options: ReadOptions, notes: Notes) -> Iterator[Batch]:
    """Reads a netCDF file of any product."""
    with closing(netcdf.open_dataset(unit.source, unit.head)) as dataset:
        dataset.notes = notes
        product = registry.product_of(dataset)
        if options.checks:
            notes.findings += list(product.check(dataset))
        if options.describes and product.describe:
            notes.descriptions.append(product.describe(dataset))
            return
        file_type = None if options.levels else product.file_type(dataset)
        scope = ranges.DERIVED if product.is_screened else ranges.EVERYTHING
        try:
            for batch in product.read(dataset, options):
                batch = ranges.screened(batch, notes, scope)
                if not (product.is_screened or options.keep_order):
                    batch = turned_upward(batch)
                if options.checks:
                    _as_findings(notes)
                yield FILE_TYPE.put(batch, [file_type] * len(batch)) if file_type else batch
        except OnlyPhases:
            if not (options.describes and product.phase_header):
                raise
            header = product.phase_header(dataset)
            if file_type:  # A catalogue lists a sounding's phases beside its profiles.
                yield FILE_TYPE.put(Batch([header]), [file_type])
            else:
                notes.descriptions.append(_describe_phases(product, dataset, header))
            if options.checks:
                _as_findings(notes)


def _as_findings(notes: Notes) -> None:
    """Makes errors of the gate's warnings, since no later check sees the values that it took."""
    warned = [note for note in notes if isinstance(note.fault, RangeWarning)]
    notes.faults = [note for note in notes if note not in warned]
    texts = (str(note.fault).removeprefix(f"{printable(notes.input)}: ") for note in warned)
    notes.findings += [Finding("error", text) for text in texts]


def _possible_phases(product: Product, dataset: netcdf.Dataset) -> Phase:
    """Reads a file's phases, and makes their impossible values missing."""

    def cleaned(holder: _Part, name: str, **paths: str) -> _Part:
        columns = {key: getattr(holder, key) for key in paths}
        return holder.replace(
            **{
                key: ranges.possible(values, paths[key], f"{key} of {name}", dataset.notes)
                for key, values in columns.items()
            }
        )

    phase = product.read_phase(dataset)
    of_signal = {"excess_phase": "source.excess_phase", "snr": "source.snr"}
    of_orbit = {"position": "leo_position", "velocity": "leo_velocity"}
    return phase.replace(
        signals=[
            cleaned(s, s.code, frequency="bending.frequency", **of_signal) for s in phase.signals
        ],
        leo=cleaned(phase.leo, "leo", **of_orbit),
        gnss=cleaned(phase.gnss, "gnss", **of_orbit),
    )


def _describe_phases(product: Product, dataset: netcdf.Dataset, header: Occultation) -> Description:
    phase = _possible_phases(product, dataset)
    codes, receiver = [signal.code for signal in phase.signals], header.satellite_name or "?"
    line = (
        f"{header.time!s:23}  {receiver:11}  {header.gnss_name or '?':3}  "
        f"excess phases: {len(phase.time)} times of {', '.join(codes)}"
    )
    about = {"times": len(phase.time), "codes": codes, "summary": line}
    return Description(
        line, {"file_type": product.file_type(dataset), **headers.header(header), **about}
    )


def read_phase(path: Readable) -> Phase:
    """The excess phases in an EPS-SG granule, ROPP level 1a or an AWS calibratedPhase file."""
    source = Source.of(path)
    with located(source.name):
        member = source.single()
        head = member.read(HEAD)
        if not netcdf.is_netcdf(head):
            found = "raw phases: use rocodec.roex.read" if is_roex(head) else describe(head)
            raise Error(f"expected netCDF with excess phases, found {found}")
        with closing(netcdf.open_dataset(member, head)) as dataset:
            phase = _possible_phases(registry.product_of(dataset), dataset)
    dataset.notes.deliver()
    return phase


@contextmanager
def as_netcdf(source: Source) -> Iterator[netcdf.Dataset | None]:
    """Opens a file for a public call, if it is one netCDF file, packed or not.

    Errors inside get its name, and its notes are delivered at the end.
    """
    with located(source.name):
        member, count = source.unpacked()
        if count == 1 and netcdf.is_netcdf(head := member.read(HEAD)):
            with located(member.name), closing(netcdf.open_dataset(member, head)) as dataset:
                yield dataset
            dataset.notes.deliver()
            return
    yield None
