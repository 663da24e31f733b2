"""Put the mixed water in Veros's fields, and bring all that it derives from that up to date.

Its ``calc_eq_of_state`` would do, but with TEOS-10 that costs a quarter of a time step. Double
diffusion changes few cells, so the same functions are evaluated on those alone.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from veros import VerosState, runtime_settings, signals, veros_kernel
from veros.core import density
from veros.core.operators import numpy as npx

from ddmix.kernels import Array

from .seawater import evaluate

ENTHALPY = {
    "Hd": density.get_dyn_enthalpy,
    "int_drhodT": density.get_int_drhodT,
    "int_drhodS": density.get_int_drhodS,
}


class Change(NamedTuple):
    """New values for a field, and their flat indices in it."""

    at: Array
    values: Array


@signals.do_not_disturb  # a stopped Veros writes a restart, and needs back the fields that JAX took
def refresh(state: VerosState, cells: Array, faces: Array, temp: Array, salt: Array) -> None:
    """Give the new time level these tracers.

    ``cells`` are those that changed, and ``faces`` those whose N² did, as flat indices.
    """
    if cells.size == 0:
        return
    vs, nz = state.variables, state.settings.nz
    places, write = [cells, faces, cells[cells % nz == nz - 1]], _write
    if runtime_settings.backend == "jax":
        # JAX compiles once for each length, and skips an index beyond the end. So add such
        # indices, to reach one of four lengths an octave.
        most = max(cells.size, faces.size)
        unit = max(1 << most.bit_length() >> 3, 1024)
        lengths = [-(-most // unit) * unit] * 2 + [len(temp)]
        pairs = zip(places, lengths, strict=True)
        places = [np.append(at, np.full(n - at.size, temp.size)) for at, n in pairs]
        write = _compiled_write()
    changes, stability = _changes(state, *places, temp.ravel(), salt.ravel())
    store(vs, write({name: _own(vs, name) for name in (*changes, "Nsqr")}, changes, *stability))


def store(vs: Any, fields: dict[str, Array]) -> None:
    """Set variables to arrays that already have their shape, their type and their back end.

    ``vs.update`` would convert each again, which on JAX costs a hundredth of a time step.
    """
    vars(vs).update(fields)


@veros_kernel
def _changes(
    state: VerosState, cells: Array, faces: Array, top: Array, temp: Array, salt: Array
) -> tuple[dict[str, Change], tuple[Array, ...]]:
    """Veros's equation of state where it changes, and the arguments of `_write` for N²."""
    vs, settings, nz = state.variables, state.settings, state.settings.nz

    def water(at: Array, lift: int = 0) -> tuple[Array, ...]:
        return salt[at + lift], temp[at + lift], npx.abs(vs.zt)[at % nz]

    here, surface, slots = water(cells), water(top), 3 * cells + vs.taup1
    functions = {"rho": density.get_rho, **(ENTHALPY if settings.enable_conserve_energy else {})}
    changes = {name: Change(slots, evaluate(state, f, *here)) for name, f in functions.items()}
    changes |= {"salt": Change(slots, here[0]), "temp": Change(slots, here[1])}
    changes["prho"] = Change(
        cells, evaluate(state, density.get_potential_rho, here[0], here[1], 0.0)
    )
    heating, salting = (
        evaluate(state, slope, *surface) * forcing.ravel()[top // nz]
        for slope, forcing in (
            (density.get_drhodT, vs.forc_temp_surface),
            (density.get_drhodS, vs.forc_salt_surface),
        )
    )
    changes["forc_rho_surface"] = Change(top // nz, heating + salting)

    below = faces - (faces % nz == nz - 1)  # the sea surface has the N² of the interface below
    factor = (-settings.grav / settings.rho_0 / vs.dzw)[below % nz]
    above = evaluate(state, density.get_rho, *water(below, 1))
    return changes, (3 * faces + vs.taup1, factor, above, 3 * below + vs.taup1)


def _write(
    fields: dict[str, Array], changes: dict[str, Change], faces: Array, factor: Array,
    above: Array, below: Array,
) -> dict[str, Array]:  # fmt: skip
    new = {name: _put(fields[name], *change) for name, change in changes.items()}
    return new | {"Nsqr": _put(fields["Nsqr"], faces, factor * (above - new["rho"].ravel()[below]))}


@cache
def _compiled_write() -> Callable[..., dict[str, Array]]:
    import jax

    return jax.jit(_write, donate_argnums=0)


def _put(field: Any, at: Array, values: Array) -> Array:
    if not isinstance(field, np.ndarray):
        return field.ravel().at[at].set(values.astype(field.dtype)).reshape(field.shape)
    writeable, field.flags.writeable = field.flags.writeable, True
    field.put(at, values)
    field.flags.writeable = writeable
    return field


def _own(vs: Any, name: str) -> Array:
    """A field to write in. Others rely on Veros's arrays not changing, so a shared one is copied.

    Veros made these arrays in this very step, so as a rule only its state holds them. Copies would
    cost twice: they free the top of the heap, which Veros then gets back page by page.
    """
    alone = sys.getrefcount(vs.get(name)) == 2  # the state's reference, and the argument's
    field = vs.get(name)
    return field if alone and getattr(field, "base", None) is None else field.copy()
