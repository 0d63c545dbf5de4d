"""Getting a loop's machine code into this process: from the cache if it is there, else from the compiler."""

import ctypes
import hashlib
import inspect
import logging
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from solver.common.cancellation import check_cancelled
from solver.common.errors import SparsefuseError
from solver.compiled import blas, code_cache
from solver.compiled.arguments import Signature, is_record

# Raise this when the compiler's options or the way of calling change: cached code is then never found again.
_FORMAT = 1
_OPTIMISATION = 3
_POLL_SECONDS = 0.1
# For each architecture, LLVM's names of processors that many can stand in for, quickest first, with what each needs.
_PORTABLE = {
    "x86_64": {"x86-64-v3": {"avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"}, "x86-64": set[str]()},
}
_GENERIC = {"generic": set[str]()}
_lock = threading.Lock()


class NoExecutableMemoryError(SparsefuseError):
    """The system lets this process run no code that it has loaded itself."""

    code = "no_executable_memory"


class Processor(NamedTuple):
    """What machine code is compiled for, in LLVM's words."""

    triple: str
    name: str
    features: str = ""


def address_of(signature: Signature) -> int:
    """Link a loop into this process. If the service's compiler is still at work, wait for it rather than repeat it."""
    while code_cache.is_being_filled() and not is_cached(signature):
        check_cancelled()
        time.sleep(_POLL_SECONDS)
    with _lock:
        engine = _engine()
        symbol, code = _cached(signature) or compile_and_cache(signature)
        if not engine.get_function_address(symbol):
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
        return int(engine.get_function_address(symbol))


def is_cached(signature: Signature) -> bool:
    """Whether there is code for a loop that this processor can run."""
    return _cached(signature) is not None


def compile_and_cache(signature: Signature) -> tuple[str, bytes]:
    """Compile a loop for this very processor, and keep it. Returns its symbol and its code."""
    logging.getLogger("sparsefuse").info("compiling %s; later starts reuse it", signature.function.__name__)
    symbol, code = compiled_for(_host(), signature)
    code_cache.write(symbol, code)
    return symbol, code


def install_portable(signature: Signature) -> None:
    """Compile a loop for any processor of this architecture, and keep it with the installation."""
    for name in _portable_names():
        code_cache.install(*compiled_for(Processor(_host().triple, name), signature))


def compiled_for(processor: Processor, signature: Signature) -> tuple[str, bytes]:
    """Compile a loop for that processor. Returns its symbol and its code."""
    from solver.compiled.compiler import object_code  # numba takes half a second and 100 MB

    _register_routines()
    symbol = _symbol(signature, processor)
    return symbol, object_code(signature, _with_callees(signature.function), symbol, _machine(processor))


def check_executable_memory() -> None:
    """Raise where running a loop would crash the process."""
    try:
        llvm.check_jit_execution()
    except OSError:
        raise NoExecutableMemoryError(
            "this system denies executable memory, which the solver's compiled loops need; "
            "turn off systemd's MemoryDenyWriteExecute, or allow SELinux's execmem"
        ) from None


def _cached(signature: Signature) -> tuple[str, bytes] | None:
    """The symbol and the code that suit this processor best."""
    host = _host()
    features = {feature[1:] for feature in host.features.split(",") if feature.startswith("+")}
    portable = [Processor(host.triple, name) for name, needed in _portable_names().items() if needed <= features]
    for processor in (host, *portable):
        symbol = _symbol(signature, processor)
        if code := code_cache.read(symbol):
            return symbol, code
    return None


def _portable_names() -> dict[str, set[str]]:
    architecture, _, _ = _host().triple.partition("-")
    return _PORTABLE.get(architecture, _GENERIC)


def _with_callees(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    found = [function]
    for caller in found:
        found += [value for value in _globals_of(caller) if inspect.isfunction(value) and value not in found]
    return found


def _globals_of(function: Callable[..., Any]) -> list[Any]:
    return [function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__]


def _symbol(signature: Signature, processor: Processor) -> str:
    """A loop's name, with a digest of all that its machine code depends on."""
    described: list[object] = [_FORMAT, llvmlite.__version__, tuple(processor), signature.layouts, signature.result]
    described += [hint._fields for hint in signature.hints if is_record(hint)]
    for function in _with_callees(signature.function):
        code = function.__code__
        constants = [value for value in _globals_of(function) if isinstance(value, int | float | tuple | np.number)]
        described.append((code.co_code, code.co_consts, code.co_names, constants))
    digest = hashlib.sha256(repr(described).encode()).hexdigest()[:32]
    return f"{signature.function.__name__.strip('_')}_{digest}"


@cache
def _host() -> Processor:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system tells
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def _machine(processor: Processor) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor
    return llvm.Target.from_triple(triple).create_target_machine(name, features, _OPTIMISATION, jit=True)


@cache
def _engine() -> Any:
    check_executable_memory()
    _register_routines()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(_host()))


@cache
def _register_routines() -> None:
    """Tell LLVM where SciPy's BLAS and LAPACK are. numba links what it compiles, so it needs them too."""
    exported = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    for routine in blas.ROUTINES:
        for precision in "sd":
            name = precision + routine.__name__.strip("_")
            llvm.add_symbol(blas.SYMBOL_PREFIX + name, _held_address(exported[name]))


def _held_address(capsule: object) -> int:
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    opener = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(opener(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule)))
