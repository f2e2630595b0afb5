"""`xarray.open_dataset(path, engine="rocodec")`, and `open_datatree`."""

from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from rocodec import roex
from rocodec._errors import Error, OnlyPhases, located
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit
from rocodec._formats import reading, registry
from rocodec._formats.cf import layout
from rocodec._formats.common import Options
from rocodec._formats.netcdf import Dataset
from rocodec._formats.netcdf.groups import groups as own_groups
from rocodec._model.batch import Batch


def _model(source: Source, file: Dataset | None, resolution: Any) -> dict[str, Any]:
    options = Options(resolution, raw_phases=True)
    found: list[Any] = list(
        registry.netcdf_reader(file).read(file, options)
        if file
        else reading.each([Unit(source)], options)
    )
    if not found:
        raise Error("found no occultation")
    files = [item for item in found if isinstance(item, roex.File)]
    if not files:
        return {"/": layout.to_dataset(Batch(found))}
    if len(found) > 1:
        raise Error(f"the archive holds {len(found)} files, but one is expected")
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


class Engine(BackendEntrypoint):  # type: ignore[misc]
    """Everything is read at once. The engine is used only where it is asked for by name."""

    description = "GNSS radio occultation data: BUFR, netCDF products and ROEX"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", "resolution")
    supports_groups = True

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        resolution: str = "thinned",
    ) -> Any:
        """Profiles in rocodec's layout, or with `group`, one of the file's own groups."""
        source = Source.of(filename_or_obj)
        with located(source.name), reading.as_netcdf(source) as file:
            if group is None:
                dataset = _profiles(source, file, resolution)
            else:
                groups = _groups(source, file, resolution)
                if (path := "/" + group.strip("/")) not in groups:
                    raise Error(f"found no group {path}, but {', '.join(groups)}")
                dataset = groups[path]
        return dataset.drop_vars(drop_variables or (), errors="ignore")

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> dict[str, Any]:
        source = Source.of(filename_or_obj)
        with located(source.name), reading.as_netcdf(source) as file:
            groups = _groups(source, file, "thinned")
        return {
            p: own.drop_vars(drop_variables or (), errors="ignore") for p, own in groups.items()
        }

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> Any:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))
