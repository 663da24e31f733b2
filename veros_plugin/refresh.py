"""Store the mixed water, and bring what Veros derives from it up to date.

Veros's ``calc_eq_of_state`` would do, but with TEOS-10 it costs a quarter of a time step. Double
diffusion changes few cells, so the same functions are evaluated on those alone.
"""

from typing import Any

import numpy as np
from veros import KernelOutput, VerosState, runtime_settings, veros_kernel
from veros.core import density, thermodynamics
from veros.core.operators import at, update
from veros.core.operators import numpy as npx


def store(state: VerosState, cells: np.ndarray, temp: np.ndarray, salt: np.ndarray) -> None:
    """Set the new time level in ``cells``, which are flat indices of the T grid.

    A cell carries the interface above it, so ``cells`` must include the water cell that lies
    below each changed one.
    """
    if cells.size == 0:
        return
    if runtime_settings.backend == "jax":
        # JAX compiles once for each length: repeat cells to reach one of four an octave.
        unit = max(1 << cells.size.bit_length() >> 3, 1024)
        length = -(-cells.size // unit) * unit
        cells, temp, salt = (np.resize(values, length) for values in (cells, temp, salt))
    state.variables.update(_store_kernel(state, cells, temp, salt))


@veros_kernel
def _store_kernel(state: VerosState, cells: Any, temp: Any, salt: Any) -> Any:
    vs, settings = state.variables, state.settings
    k, new = cells % settings.nz, 3 * cells + vs.taup1
    pressure = npx.abs(vs.zt)[k]
    rho = density.get_rho(state, salt, temp, pressure)
    values = {"temp": temp, "salt": salt, "rho": rho}
    if settings.enable_conserve_energy:
        values["Hd"] = density.get_dyn_enthalpy(state, salt, temp, pressure)
        values["int_drhodT"] = density.get_int_drhodT(state, salt, temp, pressure)
        values["int_drhodS"] = density.get_int_drhodS(state, salt, temp, pressure)
    fields = {name: _put(vs.get(name), new, value) for name, value in values.items()}
    fields["prho"] = _put(vs.prho, cells, density.get_potential_rho(state, salt, temp))

    above = new + 3 * (k < settings.nz - 1)
    salt_above, temp_above = (fields[name].reshape(-1)[above] for name in ("salt", "temp"))
    rho_above = density.get_rho(state, salt_above, temp_above, pressure)
    Nsqr = _put(vs.Nsqr, new, -settings.grav / settings.rho_0 / vs.dzw[k] * (rho_above - rho))
    fields["Nsqr"] = update(Nsqr, at[:, :, -1, vs.taup1], Nsqr[:, :, -2, vs.taup1])
    vs.update(fields)
    return KernelOutput(**fields, **thermodynamics.surf_densityf(state)._asdict())


def _put(field: Any, flat_indices: Any, values: Any) -> Any:
    return update(field.reshape(-1), at[flat_indices], values).reshape(field.shape)
