"""Marking functions as loops, and calling their machine code."""

import ctypes
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from solver.compiled.arguments import EITHER, Signature, flattened

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
_Variant = tuple[list[tuple[np.dtype[Any], int]], Any]
"""The type and rank of each argument, and the machine code."""

_address, _first_byte = ctypes.addressof, ctypes.c_char.from_buffer

ALL_LOOPS: list["Loop[..., Any]"] = []


class Loop(Generic[Parameters, Result]):
    """A function that runs as machine code. It is loaded, or compiled, when it is first called."""

    def __init__(self, function: Callable[Parameters, Result], is_deferred: bool = False) -> None:
        self.function, self.is_deferred = function, is_deferred
        self._variants: dict[type, _Variant] = {}

    def __call__(self, *arguments: Parameters.args, **_: Parameters.kwargs) -> Result:
        """Run the machine code, once each array has the type, rank and layout that it was compiled for."""
        values, given = flattened(arguments), []
        precision = np.float64 if self._deciding is None else values[self._deciding].dtype.type
        layouts, machine_code = self._variants.get(precision) or self._loaded(precision)
        for value, (dtype, rank) in zip(values, layouts, strict=True):
            if not rank:
                given.append(value)
                continue
            flags, shape = value.flags, value.shape
            if value.dtype != dtype or len(shape) != rank or not flags.c_contiguous:
                raise TypeError(f"{self.function.__name__} needs a contiguous {rank}-D array of {dtype}")
            # The first way is three times as quick.
            given.append(_address(_first_byte(value)) if flags.writeable and value.size else value.ctypes.data)
            given += shape
        result: Result = machine_code(*given)
        return result

    @property
    def precisions(self) -> tuple[type, ...]:
        """Those that it is compiled for, each on its own."""
        return (np.float64,) if self._deciding is None else (np.float64, np.float32)

    def load(self, precision: type = np.float64) -> None:
        """Get the machine code now, so that no call has to wait for it."""
        if precision not in self._variants:
            self._loaded(precision)

    @cached_property
    def _deciding(self) -> int | None:
        """The place of the first array that may have either precision."""
        dtypes = [layout.dtype for layout in Signature(self.function, EITHER).layouts]
        return dtypes.index(EITHER) if EITHER in dtypes else None

    def _loaded(self, precision: type) -> _Variant:
        """Link the machine code. ctypes lets go of the GIL for as long as a call of it lasts."""
        from solver.compiled.linker import address_of  # a program that calls no loop need not load LLVM

        signature, types = Signature(self.function, precision), list[Any]()
        for dtype, rank in signature.layouts:
            types += [ctypes.c_void_p, *[ctypes.c_int64] * rank] if rank else [np.ctypeslib.as_ctypes_type(dtype)]
        returns = np.ctypeslib.as_ctypes_type(signature.result) if signature.result else None
        layouts = [(np.dtype(dtype), rank) for dtype, rank in signature.layouts]
        self._variants[precision] = layouts, ctypes.CFUNCTYPE(returns, *types)(address_of(signature))
        return self._variants[precision]


def loop(function: Callable[Parameters, Result]) -> Loop[Parameters, Result]:
    """Run this function as machine code."""
    return _registered(Loop(function))


def deferred_loop(function: Callable[Parameters, Result]) -> Loop[Parameters, Result]:
    """Like `loop`, for one that a default dictionary of clips seldom needs. A service starts without it."""
    return _registered(Loop(function, is_deferred=True))


def variants(*, essential: bool) -> list[tuple[Loop[..., Any], type]]:
    """List the loops, each with a precision, that a default dictionary of clips needs; or else all the others."""
    return [
        (compiled, precision)
        for precision in (np.float64, np.float32)
        for compiled in ALL_LOOPS
        if precision in compiled.precisions and essential == (precision is np.float64 and not compiled.is_deferred)
    ]


def load_essential() -> None:
    """Load, or compile, the loops that a default dictionary of clips needs."""
    for compiled, precision in variants(essential=True):
        compiled.load(precision)


def load_all(loops: Iterable[Loop[..., Any]] = ALL_LOOPS) -> None:
    """Load, or compile, every loop in all its precisions, so that no later call has to wait."""
    for compiled in loops:
        for precision in compiled.precisions:
            compiled.load(precision)


def _registered(compiled: Loop[Parameters, Result]) -> Loop[Parameters, Result]:
    ALL_LOOPS.append(compiled)
    return compiled
