"""A stand-in for a kernel's state in which leaving a range is an error, not a wrap."""

import operator

import numpy as np


class Word(int):
    """An integer whose every result must fit 32 bits."""

    def __new__(cls, value):
        if not -(2**31) <= value < 2**31:
            raise OverflowError(f"{value} does not fit 32 bits")
        return int.__new__(cls, value)

    def __neg__(self):
        return Word(-int(self))

    def __abs__(self):
        return Word(abs(int(self)))


def _checked(name):
    operation, is_shift = getattr(operator, f"__{name}__"), name.endswith("shift")

    def apply(left, right):
        if is_shift and not 0 <= right < 32:
            raise OverflowError(f"a shift by {right}")
        if name in ("floordiv", "mod") and right <= 0:
            raise OverflowError(f"a division by {right}")
        return Word(operation(int(left), int(right)))

    setattr(Word, f"__{name}__", apply)
    setattr(Word, f"__r{name}__", lambda right, left: apply(left, right))


for _name in ["add", "sub", "mul", "floordiv", "mod", "lshift", "rshift", "and", "or", "xor"]:
    _checked(_name)


class CheckedRecord:
    """A record or an array of zeros, of the given type."""

    def __init__(self, kind):
        dtype = getattr(kind, "dtype", kind)
        if dtype.shape:
            types = dict.fromkeys(range(dtype.shape[0]), dtype.base)
        else:
            types = {name: field[0] for name, field in dtype.fields.items()}
        limits = {key: 1 << (8 * t.itemsize - 1) for key, t in types.items() if t.kind in "iu"}
        values = {key: Word(0) if key in limits else CheckedRecord(t) for key, t in types.items()}
        self.__dict__.update(dtype=dtype, _limits=limits, _values=values)

    def __len__(self):
        return len(self._values)

    def __getitem__(self, key):
        return self._values[key]  # a negative index is a KeyError too

    def __setitem__(self, key, value):
        if isinstance(value, CheckedRecord):
            for inner, item in value._values.items():
                self[key][inner] = item
        elif -self._limits[key] <= value < self._limits[key]:
            self._values[key] = value if type(value) is Word else Word(value)
        else:
            raise OverflowError(f"{value} does not fit the field {key}")

    __getattr__ = __getitem__
    __setattr__ = __setitem__

    @classmethod
    def of(cls, record):
        checked = cls(np.dtype((record.dtype, record.shape)))
        for key, value in checked._values.items():
            checked[key] = (
                cls.of(record[key]) if isinstance(value, CheckedRecord) else int(record[key])
            )
        return checked

    def differences(self, record, path=""):
        """Where this differs from the NumPy record of the same type."""
        for key, value in self._values.items():
            if isinstance(value, CheckedRecord):
                yield from value.differences(record[key], f"{path}.{key}")
            elif value != np.asarray(record[key]):
                yield f"{path}.{key}"
