"""Piecewise polynomials for the closures that depend on R alone.

Even vectorised, the exponentials, logarithms and divisions of a closure cost several times
as much as reading its input. A table costs the same for every closure. It is made from the
closure's one formula when first needed, in a few milliseconds, and matches it to 1e-11.

Each octave of R − 1 is cut into 2^BITS equal pieces, so the leading bits of that float number
the piece, and the remaining bits give the position within it.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .arrays import Array
from .compose import Formula
from .elementary import as_bits, as_float, multiply_add
from .jit import formula
from .parameters import Parameters

BITS, TERMS = 6, 5
LEAST, MOST = 2.0**-51, 2.0**50  # of R − 1

_SHIFT = 52 - BITS
_FIRST, _LAST, _ONE = (int(np.float64(x).view(np.int64)) for x in (LEAST, MOST, 1))


@lru_cache(maxsize=32)
def tabulate(closure: Formula, p: Parameters) -> Array:
    """Interpolate kT and kS at each piece's Chebyshev nodes. The order is (piece, power, 2)."""
    edges = (_FIRST + (np.arange(((_LAST - _FIRST) >> _SHIFT) + 2) << _SHIFT)).view(np.float64)
    nodes = 0.5 * np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
    R = 1 + (edges[:-1] + np.diff(edges) * (0.5 + nodes[:, None]))
    kT, gamma = closure(R, 1.0, 0.0, p)
    values = np.stack([kT + 0 * R, kT * gamma / R], axis=-1)
    table = np.einsum("pn,nik->ipk", np.linalg.inv(np.vander(nodes)), values).ravel()
    table.flags.writeable = False
    return table


@formula
def locate(R: float) -> tuple[int, float]:
    """The piece that holds R, and the position in it from −1/2 to 1/2."""
    bits = as_bits(R - 1) - _FIRST
    return bits >> _SHIFT, as_float(((bits & (2**_SHIFT - 1)) << BITS) | _ONE) - 1.5


@intrinsic
def evaluate(typing: Any, table: Any, piece: Any, position: Any, out: Any, i: Any) -> Any:
    """Set out[2i] and out[2i + 1] to kT and kS by Horner's rule, both in one register."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pair, index = ir.VectorType(ir.DoubleType(), 2), ir.IntType(64)

        def address(argument: int, offset: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.gep(builder.bitcast(array.data, pair.as_pointer()), [offset])

        x = ir.Constant(pair, None)
        for lane in range(2):
            x = builder.insert_element(x, values[2], index(lane))
        row = builder.mul(values[1], index(TERMS))
        total, *terms = (
            builder.load(address(0, builder.add(row, index(n))), align=8) for n in range(TERMS)
        )
        for term in terms:
            total = multiply_add(builder, total, x, term)
        builder.store(total, address(3, values[4]), align=8)

    return types.void(table, types.int64, types.float64, out, types.int64), emit


@intrinsic
def prefetch(typing: Any, array: Any, i: Any) -> Any:
    """Ask for array[i] ahead of its use. An index beyond the end is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(builder.gep(data, [values[1]]), pointer)
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data

    return types.void(array, types.int64), emit
