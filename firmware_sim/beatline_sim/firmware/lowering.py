"""Leaner code than Numba's own for three operations, by the rules that kernels keep anyway.

This changes Numba for the whole process, so only `entries` uses it, in a process of its own.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin

_WORD = ir.IntType(32)


def use_lean_lowering() -> None:
    lower_builtin(operator.getitem, types.Array, types.Integer)(_get)
    lower_builtin(operator.setitem, types.Array, types.Integer, types.Any)(_set)
    lower_builtin(operator.floordiv, types.int64, types.int64)(_divide)
    lower_builtin(operator.mod, types.int64, types.int64)(_remainder)


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """No index is negative, so none is counted from the end."""
    kind = signature.args[0]
    assert kind.ndim == 1
    assert kind.layout == "C"
    data = context.make_array(kind)(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(data, [index], inbounds=True)


def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    element = _element(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.args[0].dtype, element)


def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Numba would copy a record byte by byte."""
    element, kind = _element(context, builder, signature, arguments), signature.args[0].dtype
    if isinstance(kind, types.Record):
        assert kind.dtype.alignment == _WORD.width // 8
        target, source = (builder.bitcast(at, _WORD.as_pointer()) for at in (element, arguments[2]))
        for word in range(kind.size // kind.dtype.alignment):
            value = builder.load(cgutils.gep_inbounds(builder, source, word))
            builder.store(value, cgutils.gep_inbounds(builder, target, word))
    else:
        value = context.cast(builder, arguments[2], signature.args[2], kind)
        context.pack_value(builder, kind, value, element)


def _divide(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """Rounds down, as Python does. No divisor is 0, and most are constant powers of two."""
    dividend, divisor = arguments
    zero, one = divisor.type(0), divisor.type(1)
    sign = builder.select(builder.icmp_signed("<", divisor, zero), divisor.type(-1), one)
    dividend, divisor = builder.mul(dividend, sign), builder.mul(divisor, sign)
    # Below zero, the floor is the complement of the complement's quotient.
    flip = builder.sext(builder.icmp_signed("<", dividend, zero), divisor.type)
    return builder.xor(builder.udiv(builder.xor(dividend, flip), divisor), flip)


def _remainder(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    quotient = _divide(context, builder, signature, arguments)
    return builder.sub(arguments[0], builder.mul(quotient, arguments[1]))
