"""What can go wrong in a store."""

from solver import SparsefuseError


class NotFoundError(SparsefuseError):
    code = "not_found"


class ReplacedError(SparsefuseError):
    code = "replaced"


class ConflictError(SparsefuseError):
    code = "conflict"


class DamagedError(SparsefuseError):
    code = "store_damaged"


class NewerFormatError(DamagedError):
    code = "store_too_new"


class UnavailableError(SparsefuseError):
    code = "store_unavailable"


class UnsafeStoreError(UnavailableError):
    """It works, but would lose writes."""


class StoreFullError(UnavailableError):
    code = "store_full"
