"""Leaner code than Numba's own for indexing and division, by the rules that kernels keep anyway."""

from typing import Any

from llvmlite import ir
from numba import config, types


def get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    element = _element(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.args[0].dtype, element, _alignment(signature))


def set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    element, kind = _element(context, builder, signature, arguments), signature.args[0].dtype
    if not isinstance(kind, types.Record):
        value = context.cast(builder, arguments[2], signature.args[2], kind)
        context.pack_value(builder, kind, value, element, _alignment(signature))
        return
    # Numba would copy a record byte by byte.
    size = min(kind.dtype.alignment, 4)
    word = ir.IntType(8 * size)
    target, source = (builder.bitcast(at, word.as_pointer()) for at in (element, arguments[2]))
    for index in range(kind.size // size):
        offset = [ir.IntType(32)(index)]
        value = builder.load(builder.gep(source, offset, inbounds=True))
        builder.store(value, builder.gep(target, offset, inbounds=True))


def _alignment(signature: Any) -> int | None:
    return None if signature.args[0].aligned else 1


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """No index is negative, so none is counted from the end."""
    kind = signature.args[0]
    assert (kind.ndim, kind.layout) == (1, "C")
    field = context.data_model_manager[kind].get_field_position
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if config.BOUNDSCHECK:
        length = builder.extract_value(arguments[0], [field("shape"), 0])
        with builder.if_then(builder.icmp_unsigned(">=", index, length), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return builder.gep(builder.extract_value(arguments[0], field("data")), [index], inbounds=True)


def divide(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """Rounds down, as Python does. Every divisor is positive."""
    dividend, divisor = arguments
    if _is_power_of_two(divisor):
        return builder.ashr(dividend, divisor.type(divisor.constant.bit_length() - 1))
    # Below zero, the floor is the complement of the complement's quotient.
    flip = builder.sext(builder.icmp_signed("<", dividend, divisor.type(0)), divisor.type)
    return builder.xor(builder.udiv(builder.xor(dividend, flip), divisor), flip)


def remainder(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if _is_power_of_two(divisor := arguments[1]):
        return builder.and_(arguments[0], divisor.type(divisor.constant - 1))
    quotient = divide(context, builder, signature, arguments)
    return builder.sub(arguments[0], builder.mul(quotient, divisor))


def _is_power_of_two(value: Any) -> bool:
    return isinstance(value, ir.Constant) and value.constant > 0 and value.constant.bit_count() == 1
