"""How kernels and their state are declared. Nothing here knows of a compiler."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Protocol, TypeAlias, TypeVar, get_args, get_origin

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")

Layout: TypeAlias = np.dtype[np.void]
Int8: TypeAlias = Annotated[int, np.int8]
Int16: TypeAlias = Annotated[int, np.int16]
Int32: TypeAlias = Annotated[int, np.int32]
# For the engine's records alone.
Int64: TypeAlias = Annotated[int, np.int64]
Float64: TypeAlias = Annotated[float, np.float64]

KERNELS: dict[Callable[..., Any], bool] = {}  # all so far, and whether each is to be inlined


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code. Called from Python, it runs uncompiled."""
    KERNELS[function] = False
    return function


def inline_kernel(function: _Function) -> _Function:
    """A kernel on the per-sample path, where a call would cost as much as the work."""
    KERNELS[function] = True
    return function


class Array(Protocol[_Item]):
    def __getitem__(self, index: int, /) -> _Item: ...

    def __setitem__(self, index: int, value: _Item, /) -> None: ...

    def __len__(self) -> int: ...


Vector: TypeAlias = Array[int]


def array(length: int) -> Any:
    """Gives a field its length, as in `sums: Array[Int16] = array(128)`."""
    return length


class Struct:
    """The type of a record with C's layout. A kernel gets one by reference.

    It has no instances: a record is an element of a NumPy array of its `dtype`. A subclass adds its
    fields at the end. If an array's length is left open, `sized` stands in for `dtype`.
    """

    dtype: ClassVar[Layout]

    def __init_subclass__(cls) -> None:
        if "dtype" not in vars(cls) and not any(map(cls._is_open, cls.fields())):
            cls.dtype = cls.sized()

    @classmethod
    def fields(cls) -> dict[str, Any]:
        """Their annotations, by name."""
        owners = [owner for owner in reversed(cls.__mro__) if Struct in owner.__mro__[1:]]
        return {n: kind for owner in owners for n, kind in inspect.get_annotations(owner).items()}

    @classmethod
    def sized(cls, **sizes: int | Layout) -> Layout:
        """`sizes` has a length for each open array, and a layout for each open record."""
        layout = {}
        for name, kind in cls.fields().items():
            size: Any = sizes.get(name, getattr(cls, name, None))
            if get_origin(kind) is Array:
                layout[name] = _layout(get_args(kind)[0]), size
            else:
                layout[name] = _layout(kind) if size is None else size
        return record(**layout)

    @classmethod
    def _is_open(cls, name: str) -> bool:
        kind = cls.fields()[name]
        if get_origin(kind) is Array:
            return not hasattr(cls, name)
        return get_origin(kind) is None and not hasattr(kind, "dtype")


def _layout(kind: Any) -> Any:
    return kind.__metadata__[0] if get_origin(kind) is Annotated else kind.dtype


def record(**fields: Any) -> Layout:
    """A C-compatible layout. A field is a type, or `(type, length)` for an array."""
    return np.dtype(list(fields.items()), align=True)


def field_names(fields: Layout) -> tuple[str, ...]:
    """In order. A field of a nested record is named as in `outer.inner`."""
    return tuple(
        path
        for name in fields.names or ()
        for path in [f"{name}.{inner}" for inner in field_names(fields[name])] or [name]
    )


def copy(target: Any, source: Any) -> None:
    """Copy a record. If one's type extends the other's, copy the fields that they share."""
    for name, _ in zip(target.dtype.names, source.dtype.names, strict=False):
        target[name] = source[name]


def as_vector(numbers: Any) -> Vector:
    """A record whose numbers all have one type, as an array. Only a device's kernels use this."""
    element = numbers.dtype
    while element.names:
        element = element[0].base
    return np.frombuffer(numbers.data, element)
