"""The variables of a staircase result, in the order of the columns of its CSV files."""

from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIMES, SALT_FINGERING

from ..result import variables as shared
from ..result.variables import Attributes, flag, quantity

NO_STAIRCASE = 0  # The `profile_regime` of a profile without steps.

# The coordinates along `profile` that come from the casts.
CAST_LABELS = ("name", "time", "latitude", "longitude", "source_file")
# Those that each step carries too, with their names along `step`.
STEP_LABELS = {name: f"step_{name}" for name in ("time", "latitude", "longitude")}
# Each of these has a mean over the steps of a profile's commoner regime.
AVERAGED = ("depth", "delta_T", "delta_S", "R_rho", "layer_thickness", "finger_ratio")


def _shared(name: str, long_name: str = "") -> Attributes:
    """The attributes that a variable has in every result, perhaps with a closer description."""
    return {**shared.ATTRIBUTES[name], **({"long_name": long_name} if long_name else {})}


_STEP_REGIMES = [REGIMES[DIFFUSIVE_CONVECTION], REGIMES[SALT_FINGERING]]

STEP_ATTRIBUTES: dict[str, Attributes] = {
    "step_profile": {"long_name": "number of the step's profile, from 0"},
    "staircase": {"long_name": "number of the step's staircase, from 0"},
    "regime": flag("regime of the step", _STEP_REGIMES, first=DIFFUSIVE_CONVECTION),
    "depth": _shared("depth", "depth of the interface"),
    "pressure": quantity("sea pressure at the interface", "dbar"),
    "delta_T": quantity("size of the step in Conservative Temperature", "K"),
    "delta_S": quantity("size of the step in Absolute Salinity", "g kg-1"),
    "R_rho": quantity("density ratio, beta delta_S / (alpha delta_T)", "1"),
    "Ra": quantity("Rayleigh number of the layers", "1"),
    "N2": quantity("squared buoyancy frequency between the layers' centres", "s-2"),
    "heat_flux": _shared("heat_flux", "upward heat flux through a diffusive interface"),
    "layer_thickness": quantity("mean thickness of the two mixed layers", "m"),
    "predicted_thickness": quantity("layer thickness that a model predicts", "m"),
    "interface_thickness": quantity("distance between the layers' nearest samples", "m"),
    "step_height": quantity("distance between the layers' centres", "m"),
    "step_CT": _shared("CT", "mean Conservative Temperature of the two layers"),
    "step_SA": _shared("SA", "mean Absolute Salinity of the two layers"),
    "upper_layer_top": quantity("depth of the upper layer's first sample", "m"),
    "upper_layer_bottom": quantity("depth of the upper layer's last sample", "m"),
    "lower_layer_top": quantity("depth of the lower layer's first sample", "m"),
    "lower_layer_bottom": quantity("depth of the lower layer's last sample", "m"),
    "finger_ratio": quantity("density ratio of fingers, alpha delta_T / (beta delta_S)", "1"),
    "kT": _shared("kT"),
    "kS": _shared("kS"),
    "step_heat_flux": _shared("heat_flux", "upward heat flux that goes with kT"),
    "salt_flux": _shared("salt_flux"),
    "buoyancy_flux": _shared("buoyancy_flux"),
}


def _mean_of(name: str) -> Attributes:
    step = STEP_ATTRIBUTES[name]
    return quantity(f"profile mean: {step['long_name']}", str(step["units"]))


PROFILE_ATTRIBUTES: dict[str, Attributes] = {
    "diffusive_steps": quantity("number of diffusive steps", "1"),
    "finger_steps": quantity("number of salt-finger steps", "1"),
    "profile_regime": flag(
        "regime of the steps in the profile's means", ["no_staircase", *_STEP_REGIMES]
    ),
    "mean_depth": _mean_of("depth"),
    "mean_delta_T": _mean_of("delta_T"),
    "mean_delta_S": _mean_of("delta_S"),
    "mean_R_rho": _mean_of("R_rho"),
    "mean_layer_thickness": _mean_of("layer_thickness"),
    "mean_heat_flux": _mean_of("heat_flux"),
    "mean_finger_ratio": _mean_of("finger_ratio"),
    "searched": {"long_name": "whether the profile was fine enough to search"},
}

ATTRIBUTES: dict[str, Attributes] = {
    **STEP_ATTRIBUTES,
    **PROFILE_ATTRIBUTES,
    **{name: _shared(name) for name in (*CAST_LABELS, "CT", "SA")},
    **{label: _shared(name, f"{name} of the step's cast") for name, label in STEP_LABELS.items()},
    "profile_number": {"long_name": "number of the profile, as step_profile gives it"},
    "level_depth": _shared("depth"),
    "flux_law": {"long_name": "flux law"},
    "thickness_model": {"long_name": "model of layer thickness"},
}
