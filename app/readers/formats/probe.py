"""A first look at a file, which is enough to tell its format."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from app.readers.formats.archives import ZIP_SIGNATURES, member_names
from app.readers.text import peek

_TEXT_BYTES = 100_000


@dataclass(frozen=True)
class Probe:
    """A file's bytes as the tests of formats look at them, with its text and its members worked out once."""

    data: bytes

    @cached_property
    def text(self) -> str:
        """The start of the file, roughly decoded."""
        return peek(self.data, _TEXT_BYTES)

    @cached_property
    def members(self) -> list[str]:
        """The names in the file, if it is a ZIP archive."""
        with suppress(Exception):  # a damaged one is refused when it is unpacked
            if self.data.startswith(ZIP_SIGNATURES):
                return member_names(self.data)
        return []


Test = Callable[[Probe], object]


def has_signature(*signatures: bytes, at: int = 0) -> Test:
    """Make a test for one of these signatures at the offset `at`."""
    return lambda probe: probe.data.startswith(signatures, at)


def starts_like(pattern: bytes) -> Test:
    """Make a test that matches a regular expression at the start of a file's bytes."""
    compiled = re.compile(pattern, re.DOTALL)
    return lambda probe: compiled.match(probe.data)


def text_starts_like(pattern: str) -> Test:
    """Make a test that matches a regular expression at the start of a file's text."""
    compiled = re.compile(pattern)
    return lambda probe: compiled.match(probe.text)
