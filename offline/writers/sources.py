"""Keep `write` from replacing a file that the dataset came from."""

from pathlib import Path

import xarray as xr

from ddmix.errors import InputError

from .atomic import check_not_an_input, is_zarr
from .encoding import lazy_variables


def check_not_a_source(result: xr.Dataset, path: Path) -> None:
    """Refuse an output that is, holds or lies inside a source of ``result``.

    ddmix records its inputs as ``encoding["source_paths"]``, and xarray the file that it opened as
    ``encoding["source"]``. A stored result may go back into its own file, as when a user adds a
    variable. It is then read first, or must hold all that the file does if Dask backs it.
    """
    check_not_an_input(path, result.encoding.get("source_paths", ()))
    opened = {x.encoding.get("source") for x in result.variables.values()}
    opened.add(result.encoding.get("source"))
    sources = [Path(name) for name in opened if name and Path(name).exists()]
    own = [source for source in sources if path.exists() and source.samefile(path)]
    check_not_an_input(path, [source for source in sources if source not in own])
    if not own:
        return
    engine = "zarr" if is_zarr(path) else "netcdf4"
    with xr.open_dataset(path, engine=engine, decode_times=False) as stored:
        is_same_kind = stored.attrs.get("ddmix_result") == result.attrs.get("ddmix_result")
        if not (is_same_kind and "ddmix_format_version" in stored.attrs):
            check_not_an_input(path, own)
        is_whole = set(stored.variables) <= set(result.variables) and all(
            result.sizes.get(dim) == size for dim, size in stored.sizes.items()
        )
    if not lazy_variables(result):
        result.load()
    elif not is_whole:
        raise InputError(
            f"This dataset is a part of {path}, and is still read from it. To replace the file "
            "would lose the rest. Choose another name, or call .load() first."
        )
