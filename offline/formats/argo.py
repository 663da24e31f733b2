"""Argo's and EN4's profile files: what their manuals define, in the words that CF has for it."""

import re

import numpy as np

from .contents import Contents, InMemory, NoCast

_STANDARD_NAMES = {
    "PRES": "sea_water_pressure",
    "TEMP": "sea_water_temperature",
    "PSAL": "sea_water_practical_salinity",
    "LATITUDE": "latitude",
    "LONGITUDE": "longitude",
    "JULD": "time",
}
_PROFILES = ("N_PROF",)
_DATA_MODES = "RAD"  # from worst to best: real time, adjusted in real time, and delayed mode


def described(contents: Contents) -> Contents:
    """Complete a NetCDF file's attributes if it is Argo's or EN4's, and return it."""
    variables = contents.variables
    has_mode = "DATA_MODE" in variables or "PARAMETER_DATA_MODE" in variables
    if has_mode and "PRES" in variables and set(variables["PRES"].dims) == {"N_PROF", "N_LEVELS"}:
        _describe_argo(contents)
    elif kind := _other_argo_file(contents):
        raise NoCast(f"{contents.source} is Argo's {kind} file. Give the float's profile files.")
    elif "POTM_CORRECTED" in variables and "DEPH_CORRECTED" in variables:
        _describe_en4(contents)
    return contents


def _describe_argo(contents: Contents) -> None:
    """One cycle or a whole float, core or synthetic."""
    variables = contents.variables
    if 0 in variables["PRES"].shape:
        raise NoCast(f"{contents.source} holds no data. Fetch it again, or leave it out.")
    contents.format = "Argo"
    contents.attrs = {**contents.attrs, "featureType": "trajectoryProfile"}
    for name, variable in variables.items():
        variable.attrs.pop("cf_role", None)
        if standard_name := _STANDARD_NAMES.get(name.removesuffix("_ADJUSTED")):
            variable.attrs["standard_name"] = standard_name
        elif name.endswith("_QC"):
            variable.attrs["conventions"] = "Argo"
    is_core = "DATA_MODE" in variables
    if not is_core and "STATION_PARAMETERS" in variables:
        _add_data_modes(contents)
    variables["name"] = InMemory(_PROFILES, _names(contents), cf_role="profile_id")
    mode = "DATA_MODE" if is_core else "PSAL_DATA_MODE"
    if mode in variables and "PLATFORM_NUMBER" in variables:
        # The better mode wins. Then a core file wins, since a synthetic one omits levels.
        ranks = [2 * _DATA_MODES.find(letter) + is_core for letter in _strings(contents, mode)]
        contents.priority = InMemory(_PROFILES, ranks)


def _describe_en4(contents: Contents) -> None:
    """EN4 checks the potential temperature, and its verdict holds for that measured in situ."""
    contents.format = "EN4"
    for name, variable in contents.variables.items():
        if name in ("TEMP", "POTM_CORRECTED"):
            variable.attrs["ancillary_variables"] = "POTM_CORRECTED_QC PROFILE_POTM_QC"
        elif name.endswith("_QC"):
            variable.attrs["conventions"] = "EN4"


def _other_argo_file(contents: Contents) -> str | None:
    if "DATA_TYPE" not in contents.variables:
        return None
    said = " ".join(contents.variables["DATA_TYPE"].text().labels).lower()
    kinds = ("trajectory", "meta-data", "technical")
    return next((kind for kind in kinds if "argo" in said and kind in said), None)


def _by_profile(contents: Contents, name: str) -> np.ndarray:
    """A variable's strings, with one row for each profile."""
    variable = contents.variables[name]
    cells = variable.text().strings().reshape(variable.shape)
    return np.moveaxis(cells, variable.dims.index("N_PROF"), 0).reshape(
        variable.sizes["N_PROF"], -1
    )


def _strings(contents: Contents, name: str) -> list[str]:
    """One string a profile, also where a file that was saved again keeps the letters apart."""
    variable = contents.variables.get(name)
    if variable is None or variable.dims[:1] != _PROFILES:
        return [""] * contents.variables["PRES"].sizes["N_PROF"]
    if variable.dims == _PROFILES:
        return variable.text().strings().tolist()
    return list(map("".join, _by_profile(contents, name)))


def _add_data_modes(contents: Contents) -> None:
    """A synthetic file has a data mode for each parameter of each profile."""
    parameters = _by_profile(contents, "STATION_PARAMETERS")
    modes = contents.variables["PARAMETER_DATA_MODE"]
    if len(modes.dims) == 1:  # The letters of a profile were joined into one string.
        joined = (
            mode.decode("latin-1") if isinstance(mode, bytes) else "" for mode in modes.values
        )
        width = parameters.shape[1]
        letters = np.array([list(mode.ljust(width)[:width]) for mode in joined], dtype=object)
    else:
        letters = _by_profile(contents, "PARAMETER_DATA_MODE")
    for name in ("PRES", "TEMP", "PSAL"):
        own = np.where(parameters == name, letters, "").max(axis=1)
        contents.variables[f"{name}_DATA_MODE"] = InMemory(_PROFILES, own)


def _names(contents: Contents) -> np.ndarray:
    parts = ("PLATFORM_NUMBER", "CYCLE_NUMBER", "DIRECTION", "VERTICAL_SAMPLING_SCHEME")
    names = []
    for number, cycle, direction, sampling in zip(
        *(_strings(contents, part) for part in parts), strict=True
    ):
        name = f"{number} cycle {cycle}" + (" descending" if direction == "D" else "")
        if extra := re.match("Near-surface|Secondary|Bounce", sampling):
            name += " " + extra[0].lower()
        names.append(name)
    return np.array(names, dtype=object)
