# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""Arrays for the kernels. All are made before a search begins, so that no decode allocates."""

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.cpython.bytearray import PyByteArray_AsString
from cython.cimports.libc.string import memmove


@cython.final
@cython.cclass
class Memory:
    """Hands out arrays, which live for as long as it does."""

    def __init__(self) -> None:
        self.blocks = []  # type: list[Any]

    def block(self, size: int) -> Any:
        # The spare cache line keeps two threads' arrays from sharing one.
        block = bytearray(size + 64)
        self.blocks.append(block)
        return PyByteArray_AsString(block)

    def zeros(self, count: int) -> cython.p_longlong:
        return cython.cast(cython.p_longlong, self.block(8 * count))

    def copy_of(self, values: Sequence[int]) -> cython.p_longlong:
        array = self.zeros(len(values))
        for index in range(len(values)):
            array[index] = values[index]
        return array

    def adopt(self, array: Any) -> cython.p_longlong:
        """The data of a contiguous NumPy array."""
        self.blocks.append(array)
        address = cython.cast(cython.size_t, array.__array_interface__["data"][0])
        return cython.cast(cython.p_longlong, address)

    def reals(self, count: int) -> cython.p_double:
        return cython.cast(cython.p_double, self.zeros(count))


def listed(values: cython.p_longlong, count: int) -> list[int]:
    return [values[index] for index in range(count)]


def copy(target: cython.p_longlong, source: cython.p_longlong, count: int) -> None:
    """The two may overlap."""
    memmove(target, source, 8 * count)
