"""Records that Python and kernels share, in one array for the whole ward.

A ward's Python objects do not fit the processor's cache, and fetching them for each block costs
far more than the detector does. So what changes with every block is a record, and one compiled
call works on many patients' records, given the array and their slots in it.
"""

from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import Struct
from beatline.engine.compiler.entries import array_of

Integers: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any  # an element of `Records`, whose fields Python takes by their names
Records: TypeAlias = NDArray[np.void]
INTEGERS = array_of(np.int64)
NO_SLOT = -1


class Row:
    """Outside a table it has a record of its own, so it never sees its slot's next user."""

    record: Record

    def __init__(self, kind: type[Struct]) -> None:
        self.slot = NO_SLOT
        self.move_to(np.zeros(1, kind.dtype)[0])

    def move_to(self, record: Record) -> None:
        """The values have been copied there."""
        self.record = record


_Row = TypeVar("_Row", bound=Row)


class Table(Generic[_Row]):
    """It is for one thread. Its array is replaced as it grows, and the slots stay."""

    def __init__(self, kind: type[Struct]) -> None:
        self._keep(np.zeros(0, kind.dtype))
        self.rows: dict[int, _Row] = {}  # by slot
        self._free: list[int] = []

    def add(self, row: _Row) -> None:
        row.slot = self._free.pop() if self._free else len(self.rows)
        if row.slot == len(self.records):
            self._keep(np.resize(self.records, 2 * row.slot + 1))
            for slot, other in self.rows.items():
                other.move_to(self.records[slot])
        self.rows[row.slot], self.records[row.slot] = row, row.record
        row.move_to(self.records[row.slot])

    def remove(self, row: _Row) -> None:
        del self.rows[row.slot]
        self._free.append(row.slot)
        row.slot = NO_SLOT
        row.move_to(row.record.copy())

    def _keep(self, records: Records) -> None:
        # Uncompiled, a kernel needs fields as attributes, which would slow the rows' own use.
        self.records, self.for_kernels = records, records.view(np.recarray)
