"""Between the client's forms and those of `app.core`: options in, and records and exceptions out."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import solver
from app.core.json_values import to_json
from app.core.validation import Fields, validate
from sparsefuse import errors
from sparsefuse.client.connection import Parsed
from sparsefuse.client.inputs import plain


def fields_of(schema: type[Fields], given: Mapping[str, Any]) -> Fields:
    """Check the client's options, as the service would once they had come as JSON."""
    sent = {name: value for name, value in given.items() if value is not None}
    return validate(schema, json.loads(plain.to_json(sent)))


def record_of(kind: type[Parsed], result: object) -> Parsed:
    """Turn a result into the record that the client would make of its JSON."""
    return kind.model_validate(json.loads(to_json(result)))


@contextmanager
def client_errors() -> Iterator[None]:
    """Raise the errors of the solver and the readers as those of the client."""
    try:
        yield
    except solver.InvalidInputError as error:
        raise errors.InvalidInputError(str(error), error.code) from None
    except solver.LimitError as error:
        raise errors.LimitError(str(error), error.code) from None
    except solver.SparsefuseError as error:
        raise errors.SparsefuseError(str(error), error.code) from error
