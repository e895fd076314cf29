"""The LLVM code of the operations that `lanes` names. Only the compiler imports this."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from wassimg.kernels.lane_count import LANES

intrinsic: Any = _intrinsic  # its own type hints count the typing context among the caller's arguments

_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


def _shuffle(builder: Any, vector: Any, order: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), list(order)))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    if given == wanted:
        return value
    scalar = context.cast(builder, value, given, wanted.dtype)
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    return _shuffle(builder, builder.insert_element(blank, scalar, _INDEX(0)), [0] * LANES)


def _lanewise(emit: Callable[..., Any], *operands: Any, returns: Any = None) -> Any:
    """Type an operation on the operands, and generate it with `emit(builder, *vectors)`."""
    lanes = next(operand for operand in operands if isinstance(operand, LanesType))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *operand, lanes) for operand in given))

    return (returns or lanes)(*operands), generate


def _bits(vector: Any) -> int:
    return 32 if isinstance(vector.type.element, ir.FloatType) else 64


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(vector.type, [vector.type])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.{name}.v{LANES}f{_bits(vector)}"
        )
        return builder.call(function, [vector])

    return emit


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            halves = _shuffle(builder, vector, range(half)), _shuffle(builder, vector, range(half, 2 * half))
            vector = combine(builder, *halves)
        return builder.extract_element(vector, _INDEX(0))

    return emit


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    """An `overload` would be shorter, but costs a compilation for each pair of types."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b)

    def typer(a: Any, b: Any) -> Any:
        return next((operand for operand in (a, b) if isinstance(operand, LanesType)), None)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(emit, *signature.args)[1](context, builder, signature, values)

    type_callable(symbol)(lambda _: typer)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(symbol, LanesType, scalar)(generate)
        lower_builtin(symbol, scalar, LanesType)(generate)
    lower_builtin(symbol, LanesType, LanesType)(generate)


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define_operator(_symbol, _instruction)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0].layout != "C":
        raise TypeError("lanes need an array in C order")
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    if config.BOUNDSCHECK:  # type: ignore[attr-defined]
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    vector = context.get_value_type(LanesType(signature.args[0].dtype))
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return LanesType(array.dtype)(array, start), generate


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature, values), align=4)

    return types.void(array, start, lanes), generate


@intrinsic
def transpose(_: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, to_stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def lines(array: int) -> Any:
            first, step = (
                context.cast(builder, values[k], signature.args[k], types.intp)
                for k in (array + 1, array + 2)
            )
            kinds = types.void(signature.args[array], types.intp)
            for line in range(LANES):
                at = builder.add(first, builder.mul(step, step.type(line)))
                yield _pointer(context, builder, kinds, (values[array], at))

        half = LANES // 2
        zipped = [k // 2 + k % 2 * LANES for k in range(2 * LANES)]
        orders = [ir.Constant(ir.VectorType(_INDEX, LANES), zipped[k : k + LANES]) for k in (0, LANES)]
        square = [builder.load(line, align=4) for line in lines(0)]
        for _ in range(half.bit_length()):  # each perfect shuffle moves one bit from row to column
            square = [
                builder.shuffle_vector(square[k], square[k + half], order)
                for k in range(half)
                for order in orders
            ]
        for vector, line in zip(square, lines(3), strict=True):
            builder.store(vector, line, align=4)

    return types.void(source, start, stride, target, to, to_stride), generate


@intrinsic
def repeat(_: Any, value: Any, like: Any) -> Any:
    lanes = LanesType(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], signature.args[0], lanes)

    return lanes(value, like), generate


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise(_builtin("sqrt"), a)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_lesser, a, b)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y), a, b)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), yes, no)

    return _lanewise(emit, a, b, then, otherwise)


@intrinsic
def at_most(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered("<=", x, y), ir.IntType(LANES)), ir.IntType(64)
        )

    return _lanewise(emit, a, b, returns=types.int64)


@intrinsic
def first_lane(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def lane(_: Any, a: Any, index: Any) -> Any:
    return a.dtype(a, types.int64), lambda _c, builder, _s, values: builder.extract_element(*values)


@intrinsic
def total(_: Any, a: Any) -> Any:
    return _lanewise(_fold(lambda builder, x, y: builder.fadd(x, y)), a, returns=a.dtype)


@intrinsic
def least(_: Any, a: Any) -> Any:
    return _lanewise(_fold(_lesser), a, returns=a.dtype)


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _lanewise(_builtin("floor"), a)


def _layout(vector: Any) -> tuple[Any, Any, Any]:
    """Return the integer vector type of the same width, the mantissa's length and the exponent's bias."""
    integers = ir.VectorType(ir.IntType(_bits(vector)), LANES)
    mantissa, bias = (23, 127) if _bits(vector) == 32 else (52, 1023)
    return integers, ir.Constant(integers, [mantissa] * LANES), ir.Constant(integers, [bias] * LANES)


@intrinsic
def whole_power_of_two(_: Any, a: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        integers, mantissa, bias = _layout(x)
        return builder.bitcast(builder.shl(builder.add(builder.fptosi(x, integers), bias), mantissa), x.type)

    return _lanewise(emit, a)


@intrinsic
def exponent(_: Any, a: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        integers, mantissa, bias = _layout(x)
        return builder.sitofp(builder.sub(builder.lshr(builder.bitcast(x, integers), mantissa), bias), x.type)

    return _lanewise(emit, a)
