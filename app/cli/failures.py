"""How a command fails: its exit codes."""

from sparsefuse.errors import LocalFileError, SparsefuseError, UnreachableError

REFUSED, USAGE, UNREACHABLE, INCONCLUSIVE = 1, 2, 3, 4


class CommandError(SparsefuseError):
    """An error that ends a command with a message and an exit code."""

    def __init__(self, message: str, exit_code: int = REFUSED) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class InputLostError(CommandError):
    """A device has stopped giving samples, and cannot be opened again by this process."""


def missing_extra(flag: str) -> CommandError:
    """Build the error for an input whose library is not installed."""
    return CommandError(f"{flag} needs a further library; install sparsefuse with its devices extra", USAGE)


def exit_code_of(error: SparsefuseError) -> int:
    """Choose the exit code for an error."""
    if isinstance(error, CommandError):
        return error.exit_code
    if isinstance(error, LocalFileError):
        return USAGE
    return UNREACHABLE if isinstance(error, UnreachableError) else REFUSED
