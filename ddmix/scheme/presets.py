"""Whole schemes by name: the arguments of `Scheme` for each ocean model, and for our advice."""

# The models all take gradients between adjacent levels.
_MODEL: dict[str, str | float] = {"diffusive": "large1994", "outer_scale": 0.0}

PRESETS: dict[str, dict[str, str | float]] = {
    "cvmix": _MODEL | {"fingering": "large1994"},
    "mom6": _MODEL | {"fingering": "large1994(r_max=1.9)"},
    "nemo": _MODEL | {"fingering": "merryfield1999"},
    "roms": _MODEL | {"fingering": "large1994(kS_max=1e-3, r_max=1.9, inner_exponent=2)"},
    # For a model with its own turbulence scheme. docs/choosing.md gives the reasons.
    "recommended": {"diffusive": "dns_fit", "fingering": "radko2012"},
}
