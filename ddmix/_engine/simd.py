"""Three things that the table's loop needs from LLVM, and that Numba does not offer.

They let the loop work on vectors of cells, which is part of the table's fivefold gain. Each is
written with Numba's documented ``intrinsic``: the outer function takes the types of the
arguments, and the inner one emits the instructions.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .arrays import CACHE_LINE
from .elementary import Context, Intrinsic, Signature, multiply_add

Values = Sequence[ir.Value]


@intrinsic(prefer_literal=True)
def stack(typing: Context, size: types.IntegerLiteral) -> Intrinsic:
    """A pointer to ``size`` floats on the stack, which start on a cache line."""

    def emit(context: Context, builder: ir.IRBuilder, _: Signature, values: Values) -> ir.Value:
        with builder.goto_entry_block():
            space = builder.alloca(ir.DoubleType(), size.literal_value)
        space.align = CACHE_LINE
        return space

    return types.CPointer(types.float64)(size), emit


@intrinsic
def prefetch(typing: Context, array: types.Array, i: types.Integer) -> Intrinsic:
    """Ask for array[i] ahead of its use. An index beyond the end is harmless."""

    def emit(context: Context, builder: ir.IRBuilder, _: Signature, values: Values) -> None:
        data, index = values
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.gep(context.make_array(array)(context, builder, data).data, [index])
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        builder.call(
            function, [builder.bitcast(address, pointer), for_reading, keep_close, as_data]
        )

    return types.void(array, types.int64), emit


@intrinsic(prefer_literal=True)
def horner(
    typing: Context,
    table: types.Array,
    start: types.Integer,
    terms: types.IntegerLiteral,
    x: types.Float,
    out: types.Array,
    i: types.Integer,
) -> Intrinsic:
    """Evaluate two polynomials of x in one register, into out[2i] and out[2i + 1].

    Their ``terms`` coefficients alternate from table[start] on, the highest power first.
    """

    def emit(context: Context, builder: ir.IRBuilder, _: Signature, values: Values) -> None:
        table_value, start_value, _terms, x_value, out_value, i_value = values
        pair, index = ir.VectorType(ir.DoubleType(), 2), ir.IntType(64)
        row = builder.gep(
            context.make_array(table)(context, builder, table_value).data, [start_value]
        )
        results = context.make_array(out)(context, builder, out_value).data

        def pair_at(pointer: ir.Value, n: ir.Value) -> ir.Value:
            return builder.gep(builder.bitcast(pointer, pair.as_pointer()), [n])

        x_twice = ir.Constant(pair, None)
        for lane in range(2):
            x_twice = builder.insert_element(x_twice, x_value, index(lane))
        total = builder.load(pair_at(row, index(0)), align=8)
        for n in range(1, terms.literal_value):
            coefficients = builder.load(pair_at(row, index(n)), align=8)
            total = multiply_add(builder, total, x_twice, coefficients)
        builder.store(total, pair_at(results, i_value), align=8)

    return types.void(table, types.int64, terms, types.float64, out, types.int64), emit
