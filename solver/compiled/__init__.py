"""Loops that run as machine code, without the GIL.

A function under `@loop` is plain Python that numba can compile. It may call other plain functions, those of `blas`
among them. It may neither allocate nor raise: its caller brings the arrays that it fills. Nothing checks its indices,
so a loop stays private to the module that shapes its arguments.
"""

from solver.compiled.calling import deferred_loop, load_all, loop

__all__ = ["deferred_loop", "load_all", "loop"]
