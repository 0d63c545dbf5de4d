"""What dictionaries, aliases and keys may be called, and the folder that a dictionary's name leads to."""

import hashlib
import re
from functools import lru_cache

from solver import InvalidInputError
from solver.common.errors import quote

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
ALIAS_PATTERN = r"^[A-Za-z][A-Za-z0-9._-]{0,63}$"
# A form's fields are read as JSON, where all but the first mean something else.
_NO_ALIASES = ("current", "null", "true", "false", "True", "False", "NaN", "Infinity")


def check_name(name: str, of: str = "a dictionary") -> None:
    """Raise if `name` is not a valid name for a dictionary or a key."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInputError(
            f"{quote(name)} cannot name {of}; use 1 to 100 of A-Z, a-z, 0-9, '.', '_' and '-', "
            "starting with a letter or digit"
        )


def check_alias(alias: str) -> None:
    """Raise if `alias` is not a valid name for a version."""
    if not re.fullmatch(ALIAS_PATTERN, alias):
        raise InvalidInputError(
            f"{quote(alias)} cannot be an alias; use 1 to 64 of A-Z, a-z, 0-9, '.', '_' and '-', starting with a letter"
        )
    if alias in _NO_ALIASES:
        raise InvalidInputError(f"{quote(alias)} cannot be an alias, since it has a meaning of its own; choose another")


@lru_cache(1024)
def folder_of(name: str) -> str:
    """Check a dictionary's name, and build the path of its folder in the store."""
    check_name(name)
    # The hash keeps "Fan" and "fan" apart on disks that ignore case.
    return f"dictionaries/{name}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
