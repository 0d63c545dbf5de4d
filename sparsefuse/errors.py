"""One exception tree for the client and for `read_events`."""


class SparsefuseError(Exception):
    """The base of all errors of this package. `code` and `status` are the service's, if the error came from it."""

    def __init__(self, message: str, code: str | None = None, status: int | None = None) -> None:
        super().__init__(message)
        self.code, self.status = code, status


class InvalidInputError(SparsefuseError, ValueError):
    """The data or an option is wrong. Sending it again will not help."""


class LocalFileError(InvalidInputError):
    """A file on this machine cannot be found, opened or written."""


class LimitError(SparsefuseError):
    """The request exceeds a limit, which the message names."""


class NotFoundError(SparsefuseError):
    """There is no such dictionary, version, event or job."""


class ConflictError(SparsefuseError):
    """The dictionary has changed since the version that a write was meant for, or a name is taken."""


class AccessError(SparsefuseError):
    """The key is missing or wrong, or may not do this."""


class JobError(SparsefuseError):
    """A job failed, was cancelled, or did not end in time."""


class ServiceError(SparsefuseError):
    """The service failed or gave an unexpected response, through no fault of the request."""


class UnavailableError(ServiceError):
    """The service is overloaded, or cannot use its store, for now."""


class UnreachableError(ServiceError):
    """Nothing answered at the service's address, or the connection was lost."""
