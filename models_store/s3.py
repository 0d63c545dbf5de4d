"""Create-only files in an S3 bucket. Credentials, region and endpoint come from the usual AWS_ variables."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from obstore.exceptions import AlreadyExistsError, BaseError, NotFoundError
from obstore.store import S3Store

from models_store.bundle import Buffer
from models_store.errors import UnavailableError


class Bucket:
    def __init__(self, url: str) -> None:
        endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")
        with _reported():
            self._store = S3Store.from_url(
                url,
                client_options={
                    "allow_http": endpoint.startswith("http://"),
                    "timeout": "300s",
                    "connect_timeout": "3s",
                },
                retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)},
            )

    def create(self, path: str, data: Buffer) -> bool:
        with _reported(), suppress(AlreadyExistsError):
            self._store.put(path, bytes(data), mode="create")
            return True
        return False

    def read(self, path: str) -> bytes | None:
        with _reported(), suppress(FileNotFoundError, NotFoundError):
            return bytes(self._store.get(path).bytes())
        return None

    def files(self, folder: str) -> dict[str, float]:
        with _reported():
            objects = self._store.list_with_delimiter(folder)["objects"]
        return {entry["path"].rpartition("/")[2]: entry["last_modified"].timestamp() for entry in objects}

    def folders(self, folder: str) -> list[str]:
        with _reported():
            return [prefix.rpartition("/")[2] for prefix in self._store.list_with_delimiter(folder)["common_prefixes"]]

    def remove(self, path: str) -> None:
        with _reported(), suppress(FileNotFoundError, NotFoundError):
            self._store.delete(path)


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except (BaseError, OSError, ValueError) as error:
        # Its own message can hold addresses and request details, which are for the log and not for clients.
        raise UnavailableError(
            f"the S3 store cannot be used ({type(error).__name__}); check SPARSEFUSE_STORE and the AWS_ variables"
        ) from error
