"""Veros's own equation of state: α and β before the step, and the derived fields after it."""

import numpy as np
from veros import VerosState, runtime_settings, veros_kernel
from veros.core import density, thermodynamics
from veros.core.operators import at, update
from veros.core.operators import numpy as npx

from ddmix.kernels import Array

from .variables import Field

TIME_LEVELS = 3  # The length of the last axis of Veros's prognostic fields.
LEAST_PADDING = 1024  # So few cells cost JAX next to nothing, and small models then compile once.


@veros_kernel
def alpha_beta(state: VerosState, temp: Field, salt: Field, depth: Field) -> tuple[Field, Field]:
    """Thermal expansion in 1/K and haline contraction in kg/g, in the shape of ``temp``.

    Veros takes the depth in m for the pressure in dbar, and divides by its reference density.
    """
    alpha = -density.get_drhodT(state, salt, temp, depth) / state.settings.rho_0
    beta = density.get_drhodS(state, salt, temp, depth) / state.settings.rho_0
    return npx.full_like(temp, alpha), npx.full_like(temp, beta)  # Some types give one number.


def refresh_where_changed(state: VerosState, temp: Array, salt: Array, changed: Array) -> None:
    """Give the new time level these tracers, and update all that Veros derives from them.

    Veros's ``calc_eq_of_state`` gives the same values, but with TEOS-10 it costs a quarter of a
    time step. Double diffusion changes a minority of the cells, so only those are evaluated.

    Parameters
    ----------
    state
        Veros's state, which is updated.
    temp, salt
        The new tracers, as (x, y, z).
    changed
        True in the cells where either differs from Veros's.
    """
    vs = state.variables
    wet = np.asarray(vs.maskT)
    faces = np.zeros_like(changed)  # The upper faces whose N² changes.
    faces[..., :-1] = (changed[..., :-1] | changed[..., 1:]) & wet[..., :-1]
    faces[..., -1] = faces[..., -2]  # Veros gives the sea surface the N² of the interface below.
    if not faces.any():
        return
    cells, faces = np.flatnonzero(changed), np.flatnonzero(faces)
    if runtime_settings.backend == "jax":
        cells, faces = _padded(cells, faces)
    vs.update(_refreshed(state, temp.ravel(), salt.ravel(), cells, faces))


def _padded(cells: Array, faces: Array) -> tuple[Array, Array]:
    """Repeat the last index of each, up to a round length.

    JAX compiles anew for every length. This allows four lengths between two powers of two.
    """
    needed = max(cells.size, faces.size)
    unit = max(2 ** needed.bit_length() // 8, LEAST_PADDING)
    length = (needed // unit + 1) * unit
    return (
        np.pad(cells, (0, length - cells.size), mode="edge"),
        np.pad(faces, (0, length - faces.size), mode="edge"),
    )


@veros_kernel
def _refreshed(
    state: VerosState, temp: Field, salt: Field, cells: Field, faces: Field
) -> dict[str, Field]:
    """Veros's new fields, from flat tracers and the flat indices of what has changed."""
    vs, settings = state.variables, state.settings
    depth, nz = npx.abs(vs.zt), settings.nz

    def at_new_time(index: Field) -> Field:
        return TIME_LEVELS * index + vs.taup1

    T, S, pressure = temp[cells], salt[cells], depth[cells % nz]
    values = {"temp": T, "salt": S, "rho": density.get_rho(state, S, T, pressure)}
    if settings.enable_conserve_energy:
        values["Hd"] = density.get_dyn_enthalpy(state, S, T, pressure)
        values["int_drhodT"] = density.get_int_drhodT(state, S, T, pressure)
        values["int_drhodS"] = density.get_int_drhodS(state, S, T, pressure)
    slots = at_new_time(cells)
    fields = {name: _replaced(vs.get(name), slots, new) for name, new in values.items()}
    fields["prho"] = _replaced(vs.prho, cells, density.get_potential_rho(state, S, T))

    # N² compares the cells on both sides of a face, at the pressure of the lower one.
    lower = npx.where(faces % nz == nz - 1, faces - 1, faces)
    level = lower % nz
    rho_upper = density.get_rho(state, salt[lower + 1], temp[lower + 1], depth[level])
    rho_lower = fields["rho"].ravel()[at_new_time(lower)]
    Nsqr = (-settings.grav / settings.rho_0 / vs.dzw)[level] * (rho_upper - rho_lower)
    fields["Nsqr"] = _replaced(vs.Nsqr, at_new_time(faces), Nsqr)

    vs.update(temp=fields["temp"], salt=fields["salt"])  # Veros's function reads them from there.
    return fields | {"forc_rho_surface": thermodynamics.surf_densityf(state).forc_rho_surface}


def _replaced(field: Field, flat_index: Field, values: Field) -> Field:
    """A copy of the field, with these values at these places."""
    return update(field.ravel(), at[flat_index], values.astype(field.dtype)).reshape(field.shape)
