"""From Numba's IR to a third as much of LLVM's, for the few operations that kernels are made of."""

import operator
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.lowering import Lower

from . import operations
from .inference import is_plain_builtin

_DIVISIONS = {operator.floordiv: operations.divide, operator.mod: operations.remainder}
_COUNTER = ir.IntType(64)


class LeanLower(Lower):  # type: ignore[misc]
    """Whatever it does not know is left to Numba."""

    def lower_block(self, block: Any) -> None:
        self._cur_ir_block = block
        for statement in block.body:
            self.loc = statement.loc
            self.lower_inst(statement)

    def incref(self, kind: Any, value: Any) -> None:
        """Kernels count no references."""

    decref = incref

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op in ("getattr", "getiter", "iternext"):
            kind, value = self.typeof(expression.value.name), self.loadvar(expression.value.name)
            if isinstance(kind, types.Record) and isinstance(result, types.NestedArray):
                return self._nested_array(result, value, kind.offset(expression.attr))
            if expression.op == "getiter" and kind == types.range_state64_type:
                return self._start_range(result, value)
            if kind == types.range_iter64_type:
                return self._step_range(result, value)
        return super().lower_expr(result, expression)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        arguments = self._cast_all(signature, expression.lhs, expression.rhs)
        if operation in _DIVISIONS and signature.args == (types.int64, types.int64):
            arguments[1] = self._never_zero(arguments[1])
            value = _DIVISIONS[operation](self.context, self.builder, signature, arguments)
        else:
            value = self.context.get_function(operation, signature)(self.builder, arguments)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(
        self, result: Any, expression: Any, items: Any, index: Any, signature: Any
    ) -> Any:
        if isinstance(signature.args[0], types.UniTuple) and not config.BOUNDSCHECK:
            return self._pick(*self._cast_all(signature, items, index))
        if not _indexes_a_vector(signature):
            return super().lower_getitem(result, expression, items, index, signature)
        arguments = self._cast_all(signature, items, index)
        value = operations.get_item(self.context, self.builder, signature, arguments)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_setitem(self, items: Any, index: Any, value: Any, signature: Any) -> Any:
        if not _indexes_a_vector(signature):
            return super().lower_setitem(items, index, value, signature)
        arguments = self._cast_all(signature, items, index, value)
        return operations.set_item(self.context, self.builder, signature, arguments)

    def _lower_call_normal(self, function: Any, expression: Any, signature: Any) -> Any:
        if expression.vararg or not is_plain_builtin(function, signature.args):
            return super()._lower_call_normal(function, expression, signature)
        kind, builder = signature.return_type, self.builder
        sign = "<" if function.typing_key is min else ">"
        is_signed = isinstance(kind, types.Integer) and kind.signed
        compare = builder.icmp_signed if is_signed else builder.icmp_unsigned
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else compare
        return reduce(
            lambda best, value: builder.select(compare(sign, value, best), value, best),
            self._cast_all(signature, *expression.args),
        )

    def _cast_all(self, signature: Any, *variables: Any) -> list[Any]:
        return [self._cast_var(*pair) for pair in zip(variables, signature.args, strict=True)]

    def _nested_array(self, kind: Any, record: Any, offset: int) -> Any:
        """All but its address is constant."""
        model = self.context.data_model_manager[kind]
        known = {"nitems": kind.nitems, "itemsize": kind.size // kind.nitems}
        known |= {"shape": list(kind.shape), "strides": list(kind.strides)}
        layout, data = model.get_value_type(), model.get_field_position("data")
        fields = [part(known.get(name)) for name, part in zip(model._fields, layout, strict=True)]
        address = cgutils.get_record_member(
            self.builder, record, offset, layout.elements[data].pointee
        )
        return self.builder.insert_value(layout(fields), address, data)

    def _never_zero(self, divisor: Any) -> Any:
        """No divisor should be 0, but on x86 one would end the process."""
        if isinstance(divisor, ir.Constant):
            return divisor
        is_zero = self.builder.icmp_signed("==", divisor, divisor.type(0))
        return self.builder.select(is_zero, divisor.type(1), divisor)

    def _pick(self, values: Any, index: Any) -> Any:
        """From a tuple in memory. Numba's jump table would keep a loop from vectors."""
        copy = cgutils.alloca_once_value(self.builder, values)
        return self.builder.load(self.builder.gep(copy, [index.type(0), index], inbounds=True))

    def _start_range(self, kind: Any, steps: Any) -> Any:
        """Numba would divide to count the steps. The fields are its own: next, stop and step."""
        builder, counter = self.builder, cgutils.alloca_once(self.builder, _COUNTER)
        builder.store(builder.extract_value(steps, 0), counter)
        fields = counter, builder.extract_value(steps, 1), builder.extract_value(steps, 2)
        return self._struct(kind, *fields)

    def _step_range(self, pair: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = (builder.extract_value(iterator, field) for field in range(3))
        value = builder.load(counter)
        builder.store(builder.add(value, step, flags=["nsw"]), counter)
        ends = (builder.icmp_signed(sign, value, stop) for sign in "<>")
        is_inside = builder.select(builder.icmp_signed(">", step, _COUNTER(0)), *ends)
        return self._struct(pair, value, is_inside)

    def _struct(self, kind: Any, *fields: Any) -> Any:
        whole = self.context.get_constant_null(kind)
        for position, field in enumerate(fields):
            whole = self.builder.insert_value(whole, field, position)
        return whole


def _indexes_a_vector(signature: Any) -> bool:
    items, index = signature.args[:2]
    is_vector = isinstance(items, types.Array) and (items.ndim, items.layout) == (1, "C")
    return is_vector and isinstance(index, types.Integer)
