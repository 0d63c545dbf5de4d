"""How loops are compiled, kept and called. Each loop's own result is tested beside the code that uses it."""

import platform
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from solver import Classifier, fit
from solver.compiled import code_cache
from solver.compiled.arguments import Double1D, Signature
from solver.compiled.calling import ALL_LOOPS, Loop, variants
from solver.compiled.linker import Processor, compiled_for
from tests.support.data import signal_events
from tests.support.servers import ROOT, environment

pytestmark = pytest.mark.slow

PROGRAM = """
import sys
import numpy as np
from solver.compiled import loop
from solver.compiled.arguments import Double1D

def scaled(value):
    return FACTOR * value

@loop
def total(values: Double1D) -> float:
    return scaled(values[0] + values[1])

FACTOR = int(sys.argv[1])
print(total(np.array([1.0, 2.0])), "compiled" if "numba" in sys.modules else "cached")
"""
INSTALL = """
from solver.compiled import arguments, linker
linker.install_portable(arguments.Signature(total.function, np.float64))
print("installed")
"""
OLD_PROCESSOR = """
from solver.compiled import linker
host = linker._host()
linker._host = lambda: host._replace(name="generic", features="")
"""
# What systemd's MemoryDenyWriteExecute does: PR_SET_MDWE, from Linux 6.3.
DENY_EXECUTABLE_MEMORY = "import ctypes; assert ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0"


def run_program(cache, factor=1, program=PROGRAM, **variables):
    """What it printed, or else the last line of its error."""
    env = environment(XDG_CACHE_HOME=cache, HOME=cache) | variables
    command = [sys.executable, "-c", program, str(factor)]
    result = subprocess.run(command, env=env, cwd=cache.parent, capture_output=True, text=True, timeout=120)
    assert result.returncode >= 0, "it crashed"
    return result.stdout.strip() or result.stderr.splitlines()[-1]


def test_code_is_compiled_once_and_again_when_it_is_damaged_or_a_constant_changes(tmp_path):
    assert [run_program(tmp_path), run_program(tmp_path)] == ["3.0 compiled", "3.0 cached"]
    (kept,) = tmp_path.rglob("total_*")
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run_program(tmp_path) == "3.0 compiled"
    assert run_program(tmp_path, factor=2) == "6.0 compiled"


def test_where_the_cache_cannot_be_written_a_spare_folder_serves_or_none(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    assert run_program(blocked) == "3.0 compiled"
    spare = {code_cache.SPARE_VARIABLE: str(tmp_path / "spare")}
    assert [run_program(blocked, **spare), run_program(blocked, **spare)] == ["3.0 compiled", "3.0 cached"]


def test_a_process_of_a_service_waits_for_its_compiler(tmp_path):
    (tmp_path / code_cache.COMPILING_MARKER).touch()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(run_program, tmp_path / "cache", **{code_cache.SPARE_VARIABLE: str(tmp_path)})
        assert run_program(tmp_path / "cache") == "3.0 compiled"
        assert waiting.result() == "3.0 cached"


def test_settings_for_the_users_own_numba_do_not_apply(tmp_path):
    assert run_program(tmp_path, NUMBA_DISABLE_JIT="1", NUMBA_BOUNDSCHECK="1") == "3.0 compiled"


def test_a_user_without_a_home_folder_needs_none(tmp_path):
    unknown_user = "import os, pwd; del os.environ['HOME'], os.environ['XDG_CACHE_HOME']; pwd.getpwuid = {}.__getitem__"
    assert run_program(tmp_path / "cache", program=unknown_user + PROGRAM) == "3.0 compiled"
    assert list(tmp_path.iterdir()) == []


def test_denied_executable_memory_is_an_error_and_no_crash(tmp_path):
    if subprocess.call([sys.executable, "-c", DENY_EXECUTABLE_MEMORY], stderr=subprocess.DEVNULL):
        pytest.skip("this system cannot deny it")
    assert "MemoryDenyWriteExecute" in run_program(tmp_path, program=DENY_EXECUTABLE_MEMORY + PROGRAM)


def test_installed_code_serves_another_processor_and_another_user(tmp_path):
    in_prefix = f"import sys; sys.prefix = {str(tmp_path / 'prefix')!r}"
    installing = PROGRAM.rpartition("print")[0] + INSTALL
    assert run_program(tmp_path / "builder", program=in_prefix + installing) == "installed"
    assert run_program(tmp_path / "user", program=in_prefix + PROGRAM) == "3.0 cached"
    assert run_program(tmp_path / "user", program=in_prefix + OLD_PROCESSOR + PROGRAM) == "3.0 cached"


def fill_with_infinity(values: Double1D) -> None:
    for index in range(len(values)):
        values[index] = np.inf


@pytest.mark.skipif(platform.machine() != "x86_64", reason="llvmlite compiles for its own architecture")
def test_a_fill_compiles_for_macos():
    macos = Processor("x86_64-apple-darwin23.0.0", "x86-64")
    _, code = compiled_for(macos, Signature(fill_with_infinity, np.float64))
    assert b"memset_pattern16" in code


def test_help_loads_no_compiler():
    command = [sys.executable, "-X", "importtime", "-m", "sparsefuse", "--help"]
    imports = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert "numba" not in imports
    assert "llvmlite" not in imports


def test_a_default_dictionary_needs_only_the_essential_loops(monkeypatch):
    in_source = sum(
        len(re.findall(r"^@\w*loop$", file.read_text("utf-8"), re.M)) for file in ROOT.glob("solver/**/*.py")
    )
    assert len(ALL_LOOPS) == in_source
    for compiled in ALL_LOOPS:
        monkeypatch.setattr(compiled, "_variants", {})
    Classifier(fit(signal_events())).classify(signal_events(1, seed=1))
    used = {(compiled, precision) for compiled in ALL_LOOPS for precision in compiled._variants}
    assert len(used) > 4
    assert used <= set(variants(essential=True))


def count_until_told(flags: Double1D, written: int, read: int) -> int:
    """The two places might be the same, so the compiler cannot move the reading out of the loop."""
    for turn in range(10**9):
        flags[written] = np.sqrt(flags[written] + 2)
        if flags[read]:
            return turn
    return -1


def test_a_loop_lets_other_threads_run():
    flags, compiled = np.zeros(2), Loop(count_until_told)
    compiled.load()

    def tell_once_it_has_begun():
        while not flags[0]:
            pass
        flags[1] = 1

    other = threading.Thread(target=tell_once_it_has_begun, daemon=True)
    other.start()
    assert compiled(flags, 0, 1) >= 0


@pytest.mark.parametrize("flags", [np.zeros(2, np.float32), np.zeros((2, 1)), np.zeros(4)[::2]])
def test_an_array_that_machine_code_would_misread_is_refused(flags):
    with pytest.raises(TypeError, match="contiguous 1-D array of float64"):
        Loop(count_until_told)(flags, 0, 0)


def test_a_loop_that_allocates_is_refused():
    def allocating(size: int) -> float:
        return np.ones(size)[size // 2]

    with pytest.raises(TypeError, match="may allocate or raise"):
        Loop(allocating).load()
