"""`xarray.open_dataset(path, engine="rocodec")`, and `open_datatree`."""

import glob
import os
import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from rocodec import roex
from rocodec._errors import Error, OnlyPhases, located
from rocodec._files import remote
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit
from rocodec._formats import reading, registry
from rocodec._formats.cf import layout
from rocodec._formats.netcdf import Dataset
from rocodec._formats.netcdf.groups import groups as own_groups
from rocodec._formats.options import ReadOptions
from rocodec._model.batch import Batch

#: xarray's own arguments for decoding a stored dataset.
_DECODERS = (
    "mask_and_scale",
    "decode_times",
    "decode_timedelta",
    "concat_characters",
    "use_cftime",
    "decode_coords",
)


def _expanded(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        path = os.fsdecode(given)
        return path if os.path.lexists(path) else os.path.expanduser(path)
    return given


def _names_several(given: Any) -> bool:
    """Whether it is a folder or a glob, and not one file."""
    if not isinstance(given, str):
        return False
    if remote.is_url(given):
        return given.endswith("/") or "*" in given
    return os.path.isdir(given) or (glob.has_magic(given) and not os.path.lexists(given))


def _model(source: Source, file: Dataset | None, resolution: Any) -> dict[str, Any]:
    options = ReadOptions(resolution, raw_phases=True)
    found = (
        chain.from_iterable(registry.netcdf_reader(file).read(file, options))
        if file
        else reading.each([Unit(source)], options)
    )
    return _datasets(list(found))


def _datasets(found: list[Any]) -> dict[str, Any]:
    if not found:
        raise Error("found no occultation")
    files = [item for item in found if isinstance(item, roex.File)]
    if not files:
        return {"/": layout.to_dataset(Batch(found))}
    if len(found) > 1:
        raise Error(f"found raw phases among {len(found)} files, but they are opened one by one")
    header = {name: value for name, value in vars(files[0].header).items() if type(value) is str}
    sections = {f"/{name}": own.to_xarray() for name, own in files[0].sections.items()}
    return {"/": xarray.Dataset(attrs=header)} | sections


def _groups(source: Source, file: Dataset | None, resolution: str) -> dict[str, Any]:
    if file is None:
        return _model(source, None, resolution)
    return own_groups(file, registry.netcdf_reader(file).quirks)


def _profiles(source: Source, file: Dataset | None, resolution: str) -> Any:
    """Or the root group, of a netCDF file that has none."""
    if file and registry.netcdf_reader(file).is_statistics:
        return _groups(source, file, resolution)["/"]
    try:
        return _flattened(_model(source, file, resolution))
    except OnlyPhases:
        if file is None or registry.netcdf_reader(file).has_groups:
            raise
        return _groups(source, file, resolution)["/"]


def _flattened(groups: dict[str, Any]) -> Any:
    """Where a ROEX file has two sections, each one's names start with its own."""
    root = groups.pop("/")
    if len(groups) > 1:
        for path, own in groups.items():
            groups[path] = own.rename({n: f"{path[1:]}_{n}" for n in {*own.variables, *own.dims}})
    return xarray.merge([root, *groups.values()], combine_attrs="override") if groups else root


def _finished(dataset: Any, drop: str | Iterable[str] | None, decoders: dict[str, Any]) -> Any:
    """A dataset is made decoded. For any other decoding, it is first encoded as if to be stored."""
    if unknown := [name for name in decoders if name not in _DECODERS]:
        raise TypeError(f"the rocodec engine has no argument {unknown[0]!r}")
    dataset = dataset.drop_vars(drop or (), errors="ignore")
    usual = {"use_cftime": False, "decode_timedelta": False}
    asked = {n: own for n, own in decoders.items() if own is not None and own != usual.get(n, True)}
    if not asked:
        return dataset
    stored = xarray.conventions.cf_encoder(*xarray.conventions.encode_dataset_coordinates(dataset))
    # Times that are left as numbers on purpose, since they are not UTC, must stay numbers.
    kept = {
        name: stored[0][name].attrs.pop("units")
        for name, variable in dataset.variables.items()
        if " since " in str(variable.attrs.get("units"))
    }
    dataset = xarray.decode_cf(
        xarray.Dataset(stored[0], attrs=stored[1]), **{"decode_timedelta": False} | asked
    )
    for name, units in kept.items():
        dataset.variables[name].attrs["units"] = units
    return dataset.load()


class Engine(BackendEntrypoint):  # type: ignore[misc]
    """Everything is read at once. Without `engine=`, it is chosen only for the endings of BUFR."""

    description = "GNSS radio occultation data: BUFR, netCDF products and ROEX"
    open_dataset_parameters = (
        "filename_or_obj",
        "drop_variables",
        "group",
        "resolution",
        *_DECODERS,
    )
    supports_groups = True

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        name = re.sub(r"\.(gz|bz2|xz|zst)$", "", os.fsdecode(filename_or_obj).lower())
        endings = registry.stream_format()[0].endings
        # UCAR's names end in "_bufr".
        return name.endswith(tuple(mark + ending for ending in endings for mark in "._"))

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        resolution: Any = "thinned",
        **decoders: Any,
    ) -> Any:
        """Profiles in rocodec's layout, or with `group`, one of the file's own groups.

        A folder or a glob gives the profiles of all its files, in the order of their names.
        """
        if _names_several(given := _expanded(filename_or_obj)):
            if group is not None:
                raise Error(f"{given}: a group belongs to one file, but this is a folder or a glob")
            found = list(
                reading.each(reading.units(given), ReadOptions(resolution, raw_phases=True))
            )
            with located(given):
                return _finished(_flattened(_datasets(found)), drop_variables, decoders)
        source = Source.of(given)
        with located(source.name), reading.as_netcdf(source) as file:
            if group is None:
                dataset = _profiles(source, file, resolution)
            else:
                groups = _groups(source, file, resolution)
                if (path := "/" + group.strip("/")) not in groups:
                    raise Error(f"found no group {path}, but {', '.join(groups)}")
                dataset = groups[path]
        return _finished(dataset, drop_variables, decoders)

    def open_groups_as_dict(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **decoders: Any,
    ) -> dict[str, Any]:
        if _names_several(given := _expanded(filename_or_obj)):
            return {"/": self.open_dataset(given, drop_variables=drop_variables, **decoders)}
        source = Source.of(given)
        with located(source.name), reading.as_netcdf(source) as file:
            groups = _groups(source, file, "thinned")
        return {path: _finished(own, drop_variables, decoders) for path, own in groups.items()}

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> Any:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))
