"""The errors that a store raises."""

from solver import InvalidInputError, SparsefuseError


class NotFoundError(SparsefuseError):
    """The dictionary, version, job or other item that was asked for does not exist."""

    code = "not_found"


class ReplacedError(SparsefuseError):
    """A dictionary was replaced or rolled back while work on one of its versions was under way."""

    code = "replaced"


class ConflictError(SparsefuseError):
    """A request was meant for another version than the one that it found."""

    code = "conflict"


class NameTakenError(ConflictError):
    """Something of that name exists already."""

    code = "name_taken"


class StaleTagError(ConflictError):
    """A write named the version that it expected to be the current one, and found another."""

    code = "precondition_failed"


class ReusedIdempotencyKeyError(InvalidInputError):
    """One idempotency key came with two different requests."""

    code = "idempotency_key_reused"


class DamagedError(SparsefuseError):
    """A stored file is missing, or fails its checksum."""

    code = "store_damaged"


class NewerFormatError(DamagedError):
    """A stored file has a format that only a newer release can read."""

    code = "store_too_new"


class UnavailableError(SparsefuseError):
    """The store, or another backend such as Dask, cannot be used at present or as configured."""

    code = "store_unavailable"


class UnsafeStoreError(UnavailableError):
    """The store answers, but would lose concurrent writes."""


class StoreFullError(UnavailableError):
    """The store's disk has no room left."""

    code = "store_full"


class NoEncoderError(InvalidInputError):
    """The pretrained views were asked for, and their weights cannot be had."""

    code = "no_encoder"
