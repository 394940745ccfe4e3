"""Answer type inference's questions once. Numba would try every overload for each `+` again."""

from typing import Any

from numba import types
from numba.core.typing import signature

_SIGNATURES: dict[tuple[Any, ...], Any] = {}


class RememberedTypes:
    """Stands in for Numba's typing context."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return self.context.resolve_function_type(function, arguments, keywords)
        key = function, *map(types.unliteral, arguments)
        if key not in _SIGNATURES:
            _SIGNATURES[key] = self._resolve(function, key[1:])
        return _SIGNATURES[key]

    def _resolve(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        if not is_plain_builtin(function, arguments):
            return self.context.resolve_function_type(function, arguments, {})
        result = self.context.unify_types(*arguments)
        if function.typing_key is int and not isinstance(result, types.Integer):
            result = types.intp
        return signature(result, *[result] * len(arguments))


def is_plain_builtin(function: Any, arguments: tuple[Any, ...]) -> bool:
    """Numba would compile a function for each of these, and `lowering` writes them in place."""
    is_builtin = isinstance(function, types.Function) and function.typing_key in (min, max, int)
    return is_builtin and all(isinstance(kind, types.Number | types.Boolean) for kind in arguments)
