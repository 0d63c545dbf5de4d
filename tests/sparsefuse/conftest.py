import os

import pytest

from sparsefuse import Client
from tests.support.servers import environment


@pytest.fixture(autouse=True)
def no_foreign_settings(monkeypatch):
    for variable in os.environ.keys() - environment().keys():
        monkeypatch.delenv(variable)


@pytest.fixture
def client(service, no_foreign_settings):
    with Client(service.url) as connected:
        yield connected
