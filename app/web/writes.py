"""The headers that guard a write: against a change in between, against a name that is taken, and against a repeat."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request, Response

from app.web.bodies import Body
from app.web.fields import Name
from app.web.prefix import route_path
from app.web.state import Service, State
from app.web.summaries import change_response
from models_store.names import check_name
from models_store.write_options import ANY_VERSION, Idempotency, WriteOptions
from solver import InvalidInputError

_DIGEST_DIGITS = 32
_LIMITING_PARAMETERS = ("version", "version_id", "alias", "keep", "dry_run")
_REPEAT = "this write took effect when it was first sent, and was not made again"

_IfMatch = Annotated[
    str | None,
    Header(
        alias="If-Match",
        max_length=4096,
        description="The ETag of the current version's summary. If another is current by now, the answer is 412.",
    ),
]
_IfNoneMatch = Annotated[
    str | None,
    Header(alias="If-None-Match", description="With *, the answer is 412 if the dictionary exists already."),
]
_IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of your own, such as a UUID. A request that is sent again with it takes effect once.",
    ),
]


@dataclass(frozen=True)
class GuardedWrite:
    """A request that changes the dictionary `name` or starts a job on it, with the headers that guard it."""

    name: str
    request: Request
    service: State
    if_match: str | None
    if_new: bool
    idempotency_key: str | None

    def options(self, body: Body | None = None) -> WriteOptions:
        """Give the options under which the store is to make this write."""
        tags = None if self.if_match is None else list(map(_version_id_in, self.if_match.split(",")))
        author = self.service.caller.name
        return WriteOptions(author=author, if_match=tags, if_new=self.if_new, idempotency=self._idempotency(body))

    async def run(self, work: Callable[[Body, WriteOptions], Response]) -> Response:
        """Run a write that is answered with a summary. One that is stale or a repeat is answered without any work."""

        def unless_stale_or_repeated(body: Body) -> Response:
            options = self.options(body)
            earlier = self.service.store.earlier_write(self.name, options)
            return change_response(*earlier, [_REPEAT]) if earlier else work(body, options)

        return await self.service.writes.run(self.request, unless_stale_or_repeated)

    def refuse_stray_parameters(self, but: str | None = None) -> None:
        """Raise if a delete has a parameter such as `version` that it would ignore, and so remove too much."""
        if given := [name for name in _LIMITING_PARAMETERS if name in self.request.query_params and name != but]:
            raise InvalidInputError(
                f'this route takes no "{given[0]}", and would remove more than you meant; '
                "to remove old versions, use DELETE /dictionaries/{name}/versions?keep=N"
            )

    def _idempotency(self, body: Body | None) -> Idempotency | None:
        if self.idempotency_key is None:
            return None
        # With the caller's name, so that two posts cannot get in each other's way by choosing the same key.
        token = _digest([self.service.caller.name, self.name, self.idempotency_key])
        query = sorted(self.request.query_params.items())
        return Idempotency(
            token, _digest([self.request.method, route_path(self.request.scope), query, body and body.digest()])
        )


def _version_id_in(tag: str) -> str:
    """Take the version's id out of an ETag. A gateway that compresses answers marks their tags as weak."""
    return tag.strip().removeprefix("W/").strip('"')


def _digest(parts: list[object]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:_DIGEST_DIGITS]


async def _guarded(
    name: Name,
    request: Request,
    service: Service,
    if_match: _IfMatch = None,
    if_none_match: _IfNoneMatch = None,
    idempotency_key: _IdempotencyKey = None,
) -> GuardedWrite:
    check_name(name)
    return GuardedWrite(name, request, service, if_match, if_none_match == ANY_VERSION, idempotency_key)


Write = Annotated[GuardedWrite, Depends(_guarded)]
