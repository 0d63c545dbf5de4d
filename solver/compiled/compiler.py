"""From a Python function to an object file that needs only the C library and BLAS. Only this module imports numba."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import cgutils, config
from numba.extending import intrinsic, overload, register_jitable
from numba.np.numpy_support import carray

from solver.compiled import blas
from solver.compiled.arguments import Signature, is_record, layouts_of, parts_of

# Sums may be taken in any order, which lets them use vector instructions. Infinity and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy"}
_OPTIMISATION = 2
# How the names begin of what every process has: LLVM's own operations, SciPy's routines, and from the C library the
# roots and the fill that LLVM makes of a loop on macOS.
_AT_HAND = ("llvm.", blas.SYMBOL_PREFIX, "sqrt", "memset_pattern16")
# Variables such as NUMBA_DISABLE_JIT are meant for the user's own code. Loops exist only as machine code.
_NUMBA_SETTINGS = {"DISABLE_JIT": False, "BOUNDSCHECK": None}


def object_code(signature: Signature, functions: list[Callable[..., Any]], symbol: str, machine: Any) -> bytes:
    """Compile the signature's function under the name `symbol`. `functions` are it and all that it calls."""
    with _own_numba_settings():
        for function in functions:
            _make_callable(function)
        entry = _entry(signature)
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for defined in itertools.chain(module.functions, module.global_variables):
        if defined.name == entry.native_name:
            defined.name = symbol
        elif not defined.is_declaration:
            defined.linkage = "internal"
    # Once all but the entry is private, the optimiser can see that numba's code for exceptions is never reached.
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(_OPTIMISATION))
    passes.getModulePassManager().run(module, passes)
    if needed := [f.name for f in module.functions if f.is_declaration and not f.name.startswith(_AT_HAND)]:
        raise TypeError(f"{symbol} may allocate or raise, which a loop must not: it needs {needed}")
    return bytes(machine.emit_object(module))


@contextmanager
def _own_numba_settings() -> Iterator[None]:
    users = {name: getattr(config, name) for name in _NUMBA_SETTINGS}
    vars(config).update(_NUMBA_SETTINGS)
    try:
        yield
    finally:
        vars(config).update(users)


@cache
def _make_callable(function: Callable[..., Any]) -> None:
    if function in blas.ROUTINES:
        call = _fortran_call(function.__name__.strip("_"))
        overload(function)(lambda *arguments: lambda *arguments: call(arguments))
    elif function is blas.shaped:  # numba's own reshape may raise
        overload(function)(
            lambda workspace, rows, columns: lambda workspace, rows, columns: carray(_start(workspace), (rows, columns))
        )
    else:
        register_jitable(**_OPTIONS)(function)


def _address_of_array(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


_start: Any = intrinsic(_address_of_array)


def _fortran_call(routine: str) -> Any:
    """It takes a tuple, passes each part by its address, and returns what the last one then holds."""

    def typed(_: Any, arguments: Any) -> Any:
        real = next(kind.dtype for kind in arguments if isinstance(kind, numba.types.Array))
        symbol = blas.SYMBOL_PREFIX + ("s" if real == numba.float32 else "d") + routine

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            parts = zip(cgutils.unpack_tuple(builder, values[0]), arguments, strict=True)
            addresses = [_fortran_address(context, builder, value, kind, real) for value, kind in parts]
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
            declared = cgutils.get_or_insert_function(builder.module, prototype, symbol)
            builder.call(declared, [builder.bitcast(address, cgutils.voidptr_t) for address in addresses])
            return builder.load(addresses[-1])

        return numba.int32(arguments), generate

    return intrinsic(typed)


def _fortran_address(context: Any, builder: Any, value: Any, kind: Any, real: Any) -> Any:
    """A byte is a letter. Other integers get 32 bits, and other numbers the precision `real`."""
    if isinstance(kind, numba.types.Array):
        return context.make_array(kind)(context, builder, value).data
    if kind != numba.uint8:
        value = context.cast(builder, value, kind, numba.int32 if isinstance(kind, numba.types.Integer) else real)
    return cgutils.alloca_once_value(builder, value)


def _entry(signature: Signature) -> Any:
    """A C function that takes each array as its address and its sizes, and hands them on as arrays."""
    types: list[Any] = []
    for dtype, rank in signature.layouts:
        number = numba.from_dtype(dtype)
        types += [numba.types.CPointer(number), *[numba.int64] * rank] if rank else [number]
    names = [f"given_{index}" for index in range(len(types))]
    scope, unused = {"function": signature.function, "carray": carray}, iter(names)
    arguments = [_rebuilt(hint, unused, scope) for hint in signature.hints]
    entry = eval(f"lambda {', '.join(names)}: function({', '.join(arguments)})", scope)
    returns = numba.from_dtype(signature.result) if signature.result else numba.void
    return numba.cfunc(returns(*types), **_OPTIONS)(entry)


def _rebuilt(hint: Any, names: Iterator[str], scope: dict[str, Any]) -> str:
    """The expression that makes one argument from the next of the entry's parameters."""
    if is_record(hint):
        scope[hint.__name__] = hint
        return f"{hint.__name__}({', '.join(_rebuilt(part, names, scope) for part in parts_of(hint))})"
    ((_, rank),) = layouts_of(hint)
    first, *sizes = itertools.islice(names, 1 + rank)
    return f"carray({first}, ({', '.join(sizes)},))" if rank else first
