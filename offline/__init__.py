"""Double diffusion from climatologies, model archives and profiles.

`open_hydrography` reads temperature and salinity, and `compute` makes a result of them. `census`,
`mean`, `binned` and `tendencies` derive from a result, and `write` and `plot` take any of these.

Examples
--------
>>> from ddmix import offline
>>> from ddmix.offline.data import levitus_path
>>> ocean = offline.open_hydrography(levitus_path())
>>> result = offline.compute(ocean, preset="recommended", region=(-40, -30, 20, 30))
>>> result.kS.dims
('depth', 'latitude', 'longitude')
"""

import lazy_loader

# Each name in __init__.pyi loads on first use, so no command pays for the libraries of another.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
