"""How loops are compiled, kept and called. Each loop's own result is tested beside the code that uses it."""

import asyncio
import subprocess
import sys
import threading

import numpy as np
import pytest

from app.service import create_app
from app.settings import Settings
from solver.compiled import code_cache
from solver.compiled.arguments import Double1D
from solver.compiled.calling import ALL_LOOPS, Loop
from tests.support.servers import ROOT, environment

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
print(total(np.array([1.0, 2.0])), "compiled" if "numba" in sys.modules else "shelved")
"""


def run_program(cache, factor=1, **variables):
    env = environment(XDG_CACHE_HOME=cache, HOME=cache) | variables
    command = [sys.executable, "-c", PROGRAM, str(factor)]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True, timeout=120).stdout.strip()


def test_code_is_compiled_once_and_again_when_it_is_damaged_or_a_constant_changes(tmp_path):
    assert [run_program(tmp_path), run_program(tmp_path)] == ["3.0 compiled", "3.0 shelved"]
    (kept,) = tmp_path.rglob("total_*")
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run_program(tmp_path) == "3.0 compiled"
    assert run_program(tmp_path, factor=2) == "6.0 compiled"


def test_where_the_cache_cannot_be_written_a_spare_folder_serves_or_none(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    assert run_program(blocked) == "3.0 compiled"
    spare = {code_cache.SPARE_VARIABLE: str(tmp_path / "spare")}
    assert [run_program(blocked, **spare), run_program(blocked, **spare)] == ["3.0 compiled", "3.0 shelved"]


def test_help_loads_no_compiler():
    command = [sys.executable, "-X", "importtime", "-m", "sparsefuse", "--help"]
    imports = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert "numba" not in imports
    assert "llvmlite" not in imports


def test_the_service_has_every_loop_before_its_first_request(tmp_path, monkeypatch):
    in_source = sum(file.read_text(encoding="utf-8").count("\n@loop\n") for file in ROOT.glob("solver/**/*.py"))
    assert len(ALL_LOOPS) == in_source
    for compiled in ALL_LOOPS:
        monkeypatch.setattr(compiled, "_variants", {})

    async def loaded_once_started():
        app = create_app(Settings(store=str(tmp_path)))
        async with app.router.lifespan_context(app):
            return [bool(compiled._variants) for compiled in ALL_LOOPS]

    assert all(asyncio.run(loaded_once_started()))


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
