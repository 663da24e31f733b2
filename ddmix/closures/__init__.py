"""The papers' formulas, and nothing else.

`diffusive` and `fingering` hold the named closures. `flux_laws`, `thicknesses` and `flux_ratios`
hold the parts from which the closure of a staircase is joined.

To add one, copy a neighbour, and put its name in the table at the foot of its file:

- The first argument is the density ratio. Arguments with defaults are the coefficients, and a line
  ``name: meaning`` in the docstring explains each. Any other argument is an input, such as
  ``kappa_T``, and `ddmix.fits.inputs` lists those.
- Use the functions of `ddmix.fits`, with ``where`` in place of ``if``. The formula then runs
  compiled, on NumPy and on JAX.
- Add its paper to ``ddmix/references.toml``, run ``python docs/figures/references.py``, and give
  it a row in docs/closures.md. The tests check both.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"diffusive": ["DIFFUSIVE"], "fingering": ["FINGERING"]}
)
