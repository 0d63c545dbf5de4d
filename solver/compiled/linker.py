"""Getting a function's machine code into this process: from the shelf if it is there, else from the compiler."""

import ctypes
import hashlib
import inspect
import logging
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from solver.compiled import blas, code_cache
from solver.compiled.arguments import Signature, is_record

# Raise this when the compiler's options or the way of calling change: shelved code is then never found again.
_FORMAT = 1
_OPTIMISATION = 3
_lock = threading.Lock()


def address_of(signature: Signature) -> int:
    functions = _with_callees(signature.function)
    symbol = f"{signature.function.__name__.strip('_')}_{_fingerprint(signature, functions)}"
    with _lock:
        engine = _engine()
        if not engine.get_function_address(symbol):
            code = code_cache.read(symbol) or _compiled(signature, functions, symbol)
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
        return int(engine.get_function_address(symbol))


def _compiled(signature: Signature, functions: list[Callable[..., Any]], symbol: str) -> bytes:
    from solver.compiled.compiler import object_code  # numba takes half a second and 100 MB

    logging.getLogger("sparsefuse").info("compiling %s for this processor; later starts reuse it", symbol)
    code = object_code(signature, functions, symbol, _machine())
    code_cache.write(symbol, code)
    return code


def _with_callees(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    found = [function]
    for caller in found:
        found += [value for value in _globals_of(caller) if inspect.isfunction(value) and value not in found]
    return found


def _globals_of(function: Callable[..., Any]) -> list[Any]:
    return [function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__]


def _fingerprint(signature: Signature, functions: list[Callable[..., Any]]) -> str:
    """Of all that the machine code depends on."""
    described: list[object] = [_FORMAT, llvmlite.__version__, _processor(), signature.layouts, signature.result]
    described += [hint._fields for hint in signature.hints if is_record(hint)]
    for function in functions:
        code = function.__code__
        constants = [value for value in _globals_of(function) if isinstance(value, int | float | tuple | np.number)]
        described.append((code.co_code, code.co_consts, code.co_names, constants))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:32]


@cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system tells
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, _OPTIMISATION, jit=True)


@cache
def _engine() -> Any:
    exported = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    for routine in blas.ROUTINES:
        for precision in "sd":
            name = precision + routine.__name__.strip("_")
            llvm.add_symbol(blas.SYMBOL_PREFIX + name, _held_address(exported[name]))
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())


def _held_address(capsule: object) -> int:
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    opener = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(opener(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule)))
