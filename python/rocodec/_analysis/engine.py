"""`xarray.open_dataset(path, engine="rocodec")`, and `open_datatree`."""

import glob
import os
import re
from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from rocodec import roex
from rocodec._errors import Error, OnlyPhases, located
from rocodec._files.location import Location
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit
from rocodec._formats import products, reading, registry
from rocodec._formats.cf import layout
from rocodec._formats.netcdf import Dataset
from rocodec._formats.netcdf.groups import groups as stored_groups
from rocodec._formats.options import ReadOptions
from rocodec._model.batch import Batch

from .inputs import profiles_or_phases

#: xarray's own arguments for decoding a stored dataset.
_DECODERS = (
    "mask_and_scale",
    "decode_times",
    "decode_timedelta",
    "concat_characters",
    "use_cftime",
    "decode_coords",
)


def _names_several(given: Any) -> bool:
    """Whether it is a folder or a glob, and not one file."""
    if not isinstance(given, str | os.PathLike):
        return False
    if (location := Location.of(given)).is_url:
        return location.name.endswith("/") or "*" in location.name
    return os.path.isdir(location) or (
        glob.has_magic(location.name) and not os.path.lexists(location)
    )


def _model(source: Source, file: Dataset | None, resolution: Any) -> dict[str, Any]:
    """Gives the datasets of a file's profiles, or of its raw phases, by their paths."""
    options = ReadOptions(resolution)
    if file is None:
        return _datasets(list(profiles_or_phases([Unit(source)], options)))
    return _datasets(
        [occ for batch in registry.product_of(file).read(file, options) for occ in batch]
    )


def _datasets(found: list[Any]) -> dict[str, Any]:
    if not found:
        raise Error("found no occultation")
    files = [item for item in found if isinstance(item, roex.File)]
    if not files:
        return {"/": layout.to_dataset(Batch(found))}
    if len(found) > 1:
        raise Error(f"found raw phases among {len(found)} files, but they are opened one by one")
    header = {name: value for name, value in vars(files[0].header).items() if type(value) is str}
    sections = {f"/{name}": section.to_xarray() for name, section in files[0].sections.items()}
    return {"/": xarray.Dataset(attrs=header)} | sections


def _groups(source: Source, file: Dataset | None, resolution: str) -> dict[str, Any]:
    if file is None:
        return _model(source, None, resolution)
    return stored_groups(file, registry.product_of(file).quirks)


def _profiles(source: Source, file: Dataset | None, resolution: str) -> Any:
    """Gives a file's profiles, or the root group of a netCDF file that has none."""
    if file and registry.product_of(file).describe:
        return _groups(source, file, resolution)["/"]
    try:
        return _flattened(_model(source, file, resolution))
    except OnlyPhases:
        if file is None or registry.product_of(file).has_groups:
            raise
        return _groups(source, file, resolution)["/"]


def _flattened(groups: dict[str, Any]) -> Any:
    """Makes one dataset. Where a ROEX file has two sections, names start with their section."""
    root = groups.pop("/")
    if len(groups) > 1:
        for path, group in groups.items():
            names = {*group.variables, *group.dims}
            groups[path] = group.rename({name: f"{path[1:]}_{name}" for name in names})
    return xarray.merge([root, *groups.values()], combine_attrs="override") if groups else root


def _finished(dataset: Any, drop: str | Iterable[str] | None, decoders: dict[str, Any]) -> Any:
    """Drops variables, and decodes as asked. For that, it is first encoded as if to be stored."""
    if unknown := [name for name in decoders if name not in _DECODERS]:
        raise TypeError(f"the rocodec engine has no argument {unknown[0]!r}")
    dataset = dataset.drop_vars(drop or (), errors="ignore")
    usual = {"use_cftime": False, "decode_timedelta": False}
    asked = {
        name: value
        for name, value in decoders.items()
        if value not in (None, usual.get(name, True))
    }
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
    """Reads a whole file at once. Without `engine=`, it is chosen only for the endings of BUFR."""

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
        return registry.STREAM.is_named_by(name)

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
        if _names_several(given := filename_or_obj):
            if group is not None:
                raise Error(f"{given}: a group belongs to one file, but this is a folder or a glob")
            found = list(profiles_or_phases(reading.units(given), ReadOptions(resolution)))
            with located(str(given)):
                return _finished(_flattened(_datasets(found)), drop_variables, decoders)
        source = Source.of(given)
        with located(source.name), products.as_netcdf(source) as file:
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
        if _names_several(given := filename_or_obj):
            return {"/": self.open_dataset(given, drop_variables=drop_variables, **decoders)}
        source = Source.of(given)
        with located(source.name), products.as_netcdf(source) as file:
            groups = _groups(source, file, "thinned")
        return {path: _finished(group, drop_variables, decoders) for path, group in groups.items()}

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> Any:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))
