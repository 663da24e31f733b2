"""From a user's choice of closures to kT and kS.

`scheme` has `Scheme`, which holds every choice, and `layered` has `Layered`. `parse` reads their
string forms, and `presets` names whole schemes. `cell` applies a pair of closures to one cell,
and `evaluator` to arrays. `interface_laws` calls the parts of a `Layered` alone.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
