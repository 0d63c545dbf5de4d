"""Make, list and revoke named keys. All of it needs the full key."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import AwareDatetime, Field, field_validator

from app.monitoring.logs import annotate
from app.web.bodies import Body
from app.web.keys import TRUSTED_SECONDS
from app.web.openapi import examples
from app.web.openapi.bodies import takes
from app.web.problems import RefusedError
from app.web.responses import json_response
from app.web.state import Service, State
from models_store.keys import KeyStore, NamedKey, Role
from models_store.names import check_name
from solver.common.options import Options

router = APIRouter(prefix="/keys", tags=["keys"])

_MOST_DICTIONARIES = 1_000
_LAST_EXPIRY = datetime(9999, 1, 1, tzinfo=UTC)


class KeyRequest(Options):
    """A key to make."""

    name: str
    """It appears in the log, and in the versions and jobs that the key makes."""
    role: Role
    """What it may do. Each role includes those before it."""
    dictionaries: Annotated[list[str], Field(min_length=1, max_length=_MOST_DICTIONARIES)] | None = None
    """Those that it may use, which need not exist yet. By default all."""
    expires: AwareDatetime | None = None
    """When it stops working, with a time zone, as in 2031-06-30T12:00:00Z. By default never."""

    @field_validator("expires")
    @classmethod
    def _still_to_come(cls, expires: datetime | None) -> datetime | None:
        if expires and not datetime.now(UTC) < expires < _LAST_EXPIRY:
            raise ValueError(f"give a time between now and the year {_LAST_EXPIRY.year}")
        return expires


@dataclass(frozen=True)
class NewKey(NamedKey):
    """A key that has just been made, with its secret."""

    key: str
    """The secret, to send as Authorization: Bearer KEY. It cannot be had again."""


@dataclass(frozen=True)
class KeyList:
    """The named keys, without their secrets."""

    keys: list[NamedKey]
    """Oldest first. One that has expired stays until it is revoked."""


def _key_store(service: State) -> KeyStore:
    if service.caller.role != "full":
        raise RefusedError(
            403, "forbidden", "this service has no full key, which named keys need; set SPARSEFUSE_API_KEY"
        )
    return service.keys.store


@router.post("", status_code=201, response_model=NewKey, openapi_extra=takes(KeyRequest, examples.KEY, files=False))
async def create_key(request: Request, service: Service) -> Response:
    """Make a key, which works at once on every replica."""
    store = _key_store(service)

    def work(body: Body) -> Response:
        fields = body.parse(KeyRequest)[0]
        check_name(fields.name, of="a key")
        for dictionary in fields.dictionaries or ():
            check_name(dictionary)
        key, secret = store.create(fields.name, fields.role, fields.dictionaries, fields.expires)
        annotate(new_key=key.name)
        return json_response(NewKey(**vars(key), key=secret), 201, {"Cache-Control": "no-store"})

    return await service.writes.run(request, work)


@router.get("", response_model=KeyList)
def list_keys(service: Service) -> Response:
    """List the named keys."""
    return json_response(KeyList(_key_store(service).read().keys))


@router.delete("/{name}", status_code=204)
async def revoke_key(name: Annotated[str, Path(examples=["post-1"])], service: Service) -> None:
    """Revoke a key, and end its streams. The answer takes a second, after which no replica accepts the key."""
    await asyncio.to_thread(_key_store(service).revoke, name)
    await asyncio.sleep(TRUSTED_SECONDS)
