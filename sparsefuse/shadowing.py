"""Guarding against users' modules, such as app.py and solver.py, that shadow our packages of the same names."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ["app", "models_store", "solver"]
_INSTALLED_IN = Path(__file__).parents[1]


def check_not_shadowed(feature: str, packages: list[str]) -> None:
    """Raise ImportError if a user's module shadows one of the packages that `feature` needs.

    That module is not imported: it may well be the program that is running.
    """
    for package in packages:
        if package in sys.modules:
            origin = getattr(sys.modules[package], "__file__", None)
        else:
            origin = getattr(find_spec(package), "origin", None)
        if origin and not _is_ours(package, origin):
            raise ImportError(
                f"sparsefuse.{feature} needs sparsefuse's own package `{package}`, which {origin} shadows; "
                "rename that module, or use sparsefuse.Client, which works beside it",
                name=package,
                path=origin,
            )


def put_shadows_last() -> None:
    """Move the folders that shadow our packages to the end of `sys.path`.

    Only the command may do this, since it changes what the whole process and its workers import.
    """

    def has_a_shadow(folder: str) -> bool:
        specs = (PathFinder.find_spec(package, [folder]) for package in PACKAGES)
        return any(spec and spec.origin and not _is_ours(spec.name, spec.origin) for spec in specs)

    sys.path.sort(key=has_a_shadow)


def _is_ours(package: str, origin: str) -> bool:
    return Path(origin).resolve() == (_INSTALLED_IN / package / "__init__.py").resolve()
