"""Calling a compiled function."""

import ctypes
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from solver.compiled.arguments import EITHER, Layout, Signature, flattened

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

ALL_LOOPS: list["Loop[..., Any]"] = []


class Loop(Generic[Parameters, Result]):
    def __init__(self, function: Callable[Parameters, Result]) -> None:
        self.function = function
        self._variants: dict[type, tuple[list[Layout], Any]] = {}

    def __call__(self, *arguments: Parameters.args, **_: Parameters.kwargs) -> Result:
        values, given = flattened(arguments), []
        precision = np.float64 if self._deciding is None else values[self._deciding].dtype.type
        layouts, machine_code = self._variants.get(precision) or self._loaded(precision)
        for value, (dtype, rank) in zip(values, layouts, strict=True):
            if not rank:
                given.append(value)
            elif value.dtype == dtype and value.ndim == rank and value.flags.c_contiguous:
                given += _address(value), *value.shape
            else:
                raise TypeError(f"{self.function.__name__} needs a contiguous {rank}-D array of {dtype.__name__}")
        result: Result = machine_code(*given)
        return result

    def load(self) -> None:
        for precision in (np.float64,) if self._deciding is None else (np.float32, np.float64):
            self._loaded(precision)

    @cached_property
    def _deciding(self) -> int | None:
        """The place of the first array that may have either precision."""
        dtypes = [layout.dtype for layout in Signature(self.function, EITHER).layouts]
        return dtypes.index(EITHER) if EITHER in dtypes else None

    def _loaded(self, precision: type) -> tuple[list[Layout], Any]:
        """ctypes lets go of the GIL for as long as a call lasts."""
        from solver.compiled.linker import address_of  # a program that calls no loop need not load LLVM

        signature, types = Signature(self.function, precision), list[Any]()
        for dtype, rank in signature.layouts:
            types += [ctypes.c_void_p, *[ctypes.c_int64] * rank] if rank else [np.ctypeslib.as_ctypes_type(dtype)]
        returns = np.ctypeslib.as_ctypes_type(signature.result) if signature.result else None
        self._variants[precision] = signature.layouts, ctypes.CFUNCTYPE(returns, *types)(address_of(signature))
        return self._variants[precision]


def _address(array: Any) -> int:
    if array.flags.writeable and array.size:  # three times as quick
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return int(array.ctypes.data)


def loop(function: Callable[Parameters, Result]) -> Loop[Parameters, Result]:
    """It is compiled, or read from the shelf, when it is first called."""
    compiled = Loop(function)
    ALL_LOOPS.append(compiled)
    return compiled


def load_all() -> None:
    """So that no later call has to wait."""
    for compiled in ALL_LOOPS:
        compiled.load()
