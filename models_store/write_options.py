"""What a writer asks of a write beside the change itself: staging, a note, a precondition, and to happen only once."""

from dataclasses import dataclass, replace
from typing import NoReturn

from models_store.errors import ReusedIdempotencyKeyError, StaleTagError
from models_store.index import Index, Receipt
from solver.common.errors import quote

ANY_VERSION = "*"
_RECEIPTS_KEPT = 100


@dataclass(frozen=True)
class Idempotency:
    """What makes a write recognisable when it is sent again. Both fields are digests."""

    token: str
    """Of the idempotency key that the writer chose, and of who the writer is."""
    request: str
    """Of all that was asked for."""

    def refuse_reuse(self) -> NoReturn:
        """Raise because the token was used for another request, which must not pass for this one."""
        raise ReusedIdempotencyKeyError("this Idempotency-Key was used for another write; give each its own")


@dataclass(frozen=True)
class WriteOptions:
    """How a change to a dictionary is to be stored. By default it goes live, whatever came before it."""

    activate: bool = True
    """With False, a new version is staged: it is stored, and the current one stays."""
    note: str | None = None
    author: str | None = None
    """The name of the key that makes the change."""
    if_match: list[str] | None = None
    """The write happens only if the current version has one of these ids. `ANY_VERSION` stands for all."""
    if_new: bool = False
    """The write happens only if there is no dictionary of that name."""
    idempotency: Idempotency | None = None
    came_fitted: bool = False
    """Whether the dictionary was fitted elsewhere. Its events and options then do not tell it from another."""

    def earlier_receipt(self, name: str, index: Index) -> Receipt | None:
        """Find the receipt of this write, if it has taken effect already. If it has not, check its conditions."""
        if self.idempotency and (stored := index.receipts.get(self.idempotency.token)):
            receipt = Receipt(*stored)
            if receipt.request != self.idempotency.request:
                self.idempotency.refuse_reuse()
            return receipt
        if self.if_new and index.versions:
            raise StaleTagError(f"there is already a dictionary {quote(name)}, and it stays; choose another name")
        self._check_match(name, index)
        return None

    def with_receipt(self, index: Index, number: int = 0, is_new: bool = False) -> Index:
        """Add this write's receipt to the index that it leads to, so that both are stored in one step.

        `number` is the version that it answers with, and `is_new` whether it made that.
        """
        if self.idempotency is None:
            return index
        receipt = Receipt(self.idempotency.request, number, index.versions.get(str(number)), is_new)
        receipts = [*index.receipts.items(), (self.idempotency.token, list(receipt))]
        return replace(index, receipts=dict(receipts[-_RECEIPTS_KEPT:]))

    def _check_match(self, name: str, index: Index) -> None:
        if self.if_match is None:
            return
        current_id = index.versions.get(str(index.current))
        if current_id is None:
            raise StaleTagError(f"{quote(name)} has no current version, so If-Match cannot hold; look at it again")
        if not {current_id, ANY_VERSION} & set(self.if_match):
            raise StaleTagError(
                f"{quote(name)} is at version {index.current}, whose id is {current_id}, and If-Match names another; "
                "look at it again"
            )


PLAIN_WRITE = WriteOptions()
