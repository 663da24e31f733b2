"""The compiled loops of a time step.

Every array is real: complex numbers are interleaved pairs. The factor −i of a derivative is
applied in `scatter`, so the spectral loops have real coefficients only, and vectorise.

Scalars travel in arrays, so that they have the precision of the run:

``physics``
    Pr, the background gradients of T and S, a tiny number, and then each field's diffusivity.
``sink``
    The sink's rate, and then 1/k_max² along x, y and z.
``step``
    The time step, four weights on the differences of past tendencies, and then `FRACTIONS`.
``sums``
    The results: the terms of `stepping.budget_terms`, in that order.
"""

from functools import partial

import numpy as np
from numba import uint64
from numpy import ndarray

from ddmix.kernels import kernel

PADDING = 8  # spare complex numbers after each row, which also spread the rows over the cache

_STATE_FIELDS_2D = 3  # the streamfunction, T and S
_INSULATED_ROWS = (8, 13)  # the fluxes in 2D or in 3D, and then the T and S that gravity feels
_FIRST_DIFFUSIVITY = 4  # in ``physics``
# The places in ``sums``. The solver fills in the work of the force, and only an LES has the rest.
_WT, _WS, _GRAD_U, _GRAD_T, _GRAD_S, _WORK, _EDDIES, _SINK_ENERGY, _SINK_T, _SINK_S = range(10)

# The sums over modes vectorise only if the compiler may reorder them.
_compile = partial(kernel, fastmath=True)


@_compile
def gather(mixed: ndarray, level: int, fields: int, planes: ndarray) -> None:
    """Pack each two levels a, b of mixed (kx, ky, field, z) as one spectrum a + ib.

    One complex transform of planes (field, pair, y, x) then yields both real levels.
    """
    nkx, nky = mixed.shape[:2]
    _, pairs, ny, row_length = planes.shape
    nx = row_length // 2 - PADDING
    for field in range(fields):
        for pair in range(pairs):
            plane = planes[field, pair]
            for y in range(ny):
                kept = min(y, ny - y) <= nky // 2
                unused = plane[y, 2 * nkx : 2 * (nx - nkx + 1)] if kept else plane[y]
                for n in range(len(unused)):
                    unused[n] = 0
    for j in range(nky):  # outermost, so that the few rows of mixed in use stay in the cache
        y = j if j <= nky // 2 else j - nky + ny
        for field in range(fields):
            for pair in range(pairs):
                z = uint64(2 * level + 4 * pair)
                plus, minus = planes[field, pair, y], planes[field, pair, (ny - y) % ny]
                for i in range(nkx):
                    ar, ai = mixed[i, j, field, z], mixed[i, j, field, z + uint64(1)]
                    br, bi = mixed[i, j, field, z + uint64(2)], mixed[i, j, field, z + uint64(3)]
                    # The entry for −kx of kx = 0 falls in the padding.
                    minus[uint64(2 * (nx - i))] = ar + bi
                    minus[uint64(2 * (nx - i) + 1)] = br - ai
                    plus[uint64(2 * i)] = ar - bi
                    plus[uint64(2 * i + 1)] = ai + br


@_compile
def scatter(planes: ndarray, scale: float, level: int, mixed: ndarray) -> None:
    """Undo `gather` for every field, and multiply by −2i × scale."""
    nkx, nky = mixed.shape[:2]
    fields, pairs, ny, row_length = planes.shape
    nx = row_length // 2 - PADDING
    for j in range(nky):
        y = j if j <= nky // 2 else j - nky + ny
        for field in range(fields):
            for pair in range(pairs):
                z = uint64(2 * level + 4 * pair)
                plus, minus = planes[field, pair, y], planes[field, pair, (ny - y) % ny]
                minus[2 * nx], minus[2 * nx + 1] = minus[0], minus[1]
                for i in range(nkx):
                    pr, pi = plus[uint64(2 * i)], plus[uint64(2 * i + 1)]
                    mr, mi = minus[uint64(2 * (nx - i))], minus[uint64(2 * (nx - i) + 1)]
                    mixed[i, j, field, z] = scale * (pi - mi)
                    mixed[i, j, field, z + uint64(1)] = -scale * (pr + mr)
                    mixed[i, j, field, z + uint64(2)] = scale * (mr - pr)
                    mixed[i, j, field, z + uint64(3)] = -scale * (pi + mi)


@_compile
def _largest(values: ndarray, bits: ndarray) -> float:
    """The maximum of values ≥ 0. Their bits sort alike, and an integer maximum vectorises."""
    top = bits[0]
    for n in range(len(bits)):
        top = max(top, bits[n])
    bits[0] = top
    return values[0]


@_compile
def products_2d(f: ndarray, k_max: ndarray, rates: ndarray, bits: ndarray) -> float:
    """Replace u, w, T, S by their fluxes, and return the fastest advective frequency."""
    kx, kz = k_max[0], k_max[2]
    for n in range(f.shape[1]):
        u, w, T, S = f[0, n], f[1, n], f[2, n], f[3, n]
        rates[n] = abs(u) * kx + abs(w) * kz
        f[0, n], f[1, n] = u * u - w * w, u * w  # the pressure absorbs the trace (Basdevant 1983)
        f[2, n], f[3, n] = u * T, w * T
        f[4, n], f[5, n] = u * S, w * S
    return _largest(rates, bits)


@_compile
def products_3d(f: ndarray, k_max: ndarray, rates: ndarray, bits: ndarray) -> float:
    """Replace u, v, w, T, S by their fluxes, and return the fastest advective frequency."""
    kx, ky, kz = k_max[0], k_max[1], k_max[2]
    for n in range(f.shape[1]):
        u, v, w, S = f[0, n], f[1, n], f[2, n], f[4, n]
        f[8, n], f[9, n], f[10, n] = u * S, v * S, w * S
    for n in range(f.shape[1]):
        u, v, w, T = f[0, n], f[1, n], f[2, n], f[3, n]
        f[5, n], f[6, n], f[7, n] = u * T, v * T, w * T
    for n in range(f.shape[1]):
        u, v, w = f[0, n], f[1, n], f[2, n]
        rates[n] = abs(u) * kx + abs(v) * ky + abs(w) * kz
        f[0, n], f[1, n] = u * u - w * w, v * v - w * w
        f[2, n], f[3, n], f[4, n] = u * v, u * w, v * w
    return _largest(rates, bits)


@_compile
def _halves(row: ndarray, length: int, half: int) -> tuple[ndarray, int, int]:
    """The part of a padded spectrum with kz ≥ 0 or kz < 0, and its place among the modes."""
    split = length // 2 + 1
    if half == 0:
        return row[:split], 0, split
    return row[len(row) - (length - split) :], split, length


@_compile
def _truncate(padded: ndarray, compact: ndarray) -> None:
    for field in range(len(padded)):
        for half in range(2):
            source, start, stop = _halves(padded[field], compact.shape[1], half)
            target = compact[field, start:stop]
            for n in range(len(target)):
                target[n] = source[n]


@_compile
def _tendency_2d(
    state: ndarray,
    flux: ndarray,
    buoyant: ndarray,
    kx: float,
    kz: ndarray,
    physics: ndarray,
    out: ndarray,
) -> None:
    """All terms but diffusion. The state is q, T, S, with u = kz q and w = −kx q."""
    Pr, heat_gradient, salt_gradient, tiny = physics[0], physics[1], physics[2], physics[3]
    for n in range(len(kz)):
        k = kz[n]
        advection = kx * k * flux[0, n] + (k * k - kx * kx) * flux[1, n]
        curl = advection - kx * Pr * (buoyant[0, n] - buoyant[1, n])
        out[0, n] = curl / (kx * kx + k * k + tiny)
    for n in range(len(kz)):
        w = -kx * state[0, n]
        out[1, n] = kx * flux[2, n] + kz[n] * flux[3, n] + heat_gradient * w
        out[2, n] = kx * flux[4, n] + kz[n] * flux[5, n] + salt_gradient * w


@_compile
def _tendency_3d(
    state: ndarray,
    flux: ndarray,
    buoyant: ndarray,
    kx: float,
    ky: float,
    kz: ndarray,
    physics: ndarray,
    out: ndarray,
) -> None:
    """All terms but diffusion. The state is u, v, w, T, S."""
    Pr, heat_gradient, salt_gradient, tiny = physics[0], physics[1], physics[2], physics[3]
    for n in range(len(kz)):
        out[2, n] = kx * flux[3, n] + ky * flux[4, n] + Pr * (buoyant[0, n] - buoyant[1, n])
    for n in range(len(kz)):
        k = kz[n]
        x = kx * flux[0, n] + ky * flux[2, n] + k * flux[3, n]
        y = kx * flux[2, n] + ky * flux[1, n] + k * flux[4, n]
        pressure = (kx * x + ky * y + k * out[2, n]) / (kx * kx + ky * ky + k * k + tiny)
        out[0, n], out[1, n] = x - kx * pressure, y - ky * pressure
        out[2, n] -= k * pressure
    if kx == 0 and ky == 0:
        out[2, :] = 0  # hydrostatic balance, exactly
    for n in range(len(kz)):
        out[3, n] = (
            kx * flux[5, n] + ky * flux[6, n] + kz[n] * flux[7, n] + heat_gradient * state[2, n]
        )
    for n in range(len(kz)):
        out[4, n] = (
            kx * flux[8, n] + ky * flux[9, n] + kz[n] * flux[10, n] + salt_gradient * state[2, n]
        )


@_compile
def _add_budget(
    state: ndarray, buoyant: ndarray, kx: float, kh2: float, kz: ndarray, sums: ndarray
) -> None:
    """Add one row's share of ⟨wT⟩, ⟨wS⟩, ⟨|∇u|²⟩, ⟨|∇T|²⟩ and ⟨|∇S|²⟩."""
    wT = wS = shear = heat = salt = kx - kx  # zero, in the precision of the run
    last = len(state) - 1
    w, T, S = state[last - 2], state[last - 1], state[last]
    for n in range(len(kz)):
        k2 = kh2 + kz[n] * kz[n]
        wT += w[n] * buoyant[0, n]
        wS += w[n] * buoyant[1, n]
        heat += k2 * T[n] * T[n]
        salt += k2 * S[n] * S[n]
        if len(state) == _STATE_FIELDS_2D:
            shear += k2 * k2 * w[n] * w[n]
        else:
            shear += k2 * (state[0, n] * state[0, n] + state[1, n] * state[1, n] + w[n] * w[n])
    copies = 1 if kx == 0 else 2
    to_w = -kx if len(state) == _STATE_FIELDS_2D else 1
    sums[_WT] += copies * to_w * wT
    sums[_WS] += copies * to_w * wS
    sums[_GRAD_U] += copies * shear
    sums[_GRAD_T] += copies * heat
    sums[_GRAD_S] += copies * salt
    if len(sums) > _EDDIES and kh2 > 0:  # an LES also sums the eddies' share of ⟨|∇u|²⟩
        sums[_EDDIES] += copies * shear


@_compile
def _add_sink(
    state: ndarray,
    kx: float,
    ky: float,
    kz: ndarray,
    sink: ndarray,
    damping: ndarray,
    sums: ndarray,
) -> None:
    """Fill `damping` with one row's decay rates, and add what a sink of unit rate takes."""
    energy = heat = salt = kx - kx  # zero, in the precision of the run
    last = len(state) - 1
    w, T, S = state[last - 2], state[last - 1], state[last]
    rate, across, up = sink[0], sink[1] * kx * kx + sink[2] * ky * ky, sink[3]
    for n in range(len(kz)):
        square = across + up * kz[n] * kz[n]
        shape = (square * square) * (square * square)
        damping[n] = rate * shape
        heat += shape * T[n] * T[n]
        salt += shape * S[n] * S[n]
        if len(state) == _STATE_FIELDS_2D:
            energy += shape * (kx * kx + kz[n] * kz[n]) * w[n] * w[n]
        else:
            energy += shape * (state[0, n] * state[0, n] + state[1, n] * state[1, n] + w[n] * w[n])
    copies = 1 if kx == 0 else 2
    sums[_SINK_ENERGY] += copies * energy
    sums[_SINK_T] += copies * heat
    sums[_SINK_S] += copies * salt


@_compile
def _integrate(
    y: ndarray, now: ndarray, old: ndarray, older: ndarray, diffusivity: float, kh2: float,
    kz: ndarray, damping: ndarray, step: ndarray,
) -> None:  # fmt: skip
    """One exponential Adams–Bashforth step of dy/dt = −(κ k² + damping) y + tendency.

    exp(−x) is its (0, 4) Padé approximant, which is L-stable and needs no table, so the step can
    change freely. Adding an increment keeps slow diffusion from being rounded away in float32.
    The weight of the curvature keeps its leading term only. That is enough for third order, and
    holds the advective limit at 0.69 or more for every x; the whole series lets it dip to 0.64.
    """
    h, slope_old, slope_older, bend_old, bend_older = step[0], step[1], step[2], step[3], step[4]
    one, half, third, sixth, eighth = step[5], step[6], step[7], step[8], step[9]
    twenty_fourth = step[10]
    for n in range(len(y)):
        decay = diffusivity * (kh2 + kz[n] * kz[n]) + damping[n]
        x = h * decay
        phi1 = one + x * (half + x * (sixth + x * twenty_fourth))
        phi2 = half + x * (third + x * (eighth + x * twenty_fourth))
        first, second = now[n] - old[n], old[n] - older[n]
        slope = slope_old * first + slope_older * second
        bend = bend_old * first + bend_older * second
        change = phi1 * (now[n] - decay * y[n]) + phi2 * slope + sixth * bend
        y[n] += h * change / (one + x * phi1)


# Held in an array, so that they take the precision of the run.
FRACTIONS = 1 / np.array([1, 2, 3, 6, 8, 24])


@_compile
def advance(
    state: ndarray, history: ndarray, newest: int, fluxes: ndarray, compact: ndarray,
    kx: ndarray, ky: ndarray, kz: ndarray, physics: ndarray, sink: ndarray, damping: ndarray,
    step: ndarray, sums: ndarray,
) -> None:  # fmt: skip
    """Step a block of state (kx, ky, field, kz), and sum its budget terms before the step."""
    fields = state.shape[2]
    insulated = len(compact) in _INSULATED_ROWS
    sums[:] = 0
    for i in range(len(kx)):
        for j in range(len(ky)):
            row, past = state[i, j], history[i, j]
            now, old, older = past[newest], past[(newest + 2) % 3], past[(newest + 1) % 3]
            _truncate(fluxes[i, j], compact)
            buoyant = compact[len(compact) - 2 :] if insulated else row[fields - 2 :]
            if fields == _STATE_FIELDS_2D:
                _tendency_2d(row, compact, buoyant, kx[i], kz, physics, now)
            else:
                _tendency_3d(row, compact, buoyant, kx[i], ky[j], kz, physics, now)
            kh2 = kx[i] * kx[i] + ky[j] * ky[j]
            _add_budget(row, buoyant, kx[i], kh2, kz, sums)
            if len(sums) > _EDDIES:
                _add_sink(row, kx[i], ky[j], kz, sink, damping, sums)
            for f in range(fields):
                diffusivity = physics[_FIRST_DIFFUSIVITY + f]
                _integrate(row[f], now[f], old[f], older[f], diffusivity, kh2, kz, damping, step)


@_compile
def expand(state: ndarray, kx: ndarray, kz: ndarray, padded: ndarray) -> None:
    """Write the modes of u, [v,] w, T, S into spectra whose padding stays zero."""
    is_2d = state.shape[2] == _STATE_FIELDS_2D
    for i in range(state.shape[0]):
        for j in range(state.shape[1]):
            for field in range(padded.shape[2]):
                row = state[i, j, max(field - 1, 0) if is_2d else field]
                for half in range(2):
                    target, start, stop = _halves(padded[i, j, field], len(kz), half)
                    source, k, minus_kx = row[start:stop], kz[start:stop], -kx[i]
                    if is_2d and field == 0:
                        for n in range(len(source)):
                            target[n] = k[n] * source[n]
                    elif is_2d and field == 1:
                        for n in range(len(source)):
                            target[n] = minus_kx * source[n]
                    else:
                        for n in range(len(source)):
                            target[n] = source[n]


@_compile
def make_real(plane: ndarray) -> None:
    """Give the modes with kx = 0 a real field's symmetry, lest rounding errors grow unseen."""
    nky, fields, length = plane.shape
    for j in range(nky):
        for field in range(fields):
            row, opposite = plane[j, field], plane[(nky - j) % nky, field]
            for n in range(0, length // 2, 2):
                m = (length - n) % length
                opposite[m], opposite[m + 1] = row[n], -row[n + 1]


@_compile
def mirror(state: ndarray, kx: ndarray, parities: ndarray) -> None:
    """Make each field exactly even or odd about the walls of the box."""
    nkx, nky, fields, length = state.shape
    for i in range(nkx):
        for field in range(fields):
            px, py, pz = parities[field, 0], parities[field, 1], parities[field, 2]
            # A field's modes are real, or else imaginary; q is i times the streamfunction.
            kept = int((px * py * pz < 0) != (fields == _STATE_FIELDS_2D and field == 0))
            for j in range(nky // 2 + 1):
                row, opposite = state[i, j, field], state[i, (nky - j) % nky, field]
                for n in range(0, length // 2, 2):
                    m = (length - n) % length
                    vanishes = (n == 0 and pz < 0) or (j == 0 and py < 0) or (kx[i] == 0 and px < 0)
                    value = 0 if vanishes else row[n + kept]
                    row[n + kept], row[m + kept] = value, pz * value
                    opposite[n + kept], opposite[m + kept] = py * value, py * pz * value
                    row[n + 1 - kept] = row[m + 1 - kept] = 0
                    opposite[n + 1 - kept] = opposite[m + 1 - kept] = 0
