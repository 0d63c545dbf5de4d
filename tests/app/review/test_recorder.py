import threading
import weakref
from collections import Counter
from contextlib import closing

import numpy as np

from app.review.kept import KeptQueries
from app.review.recorder import QueryRecorder
from models_store import Store
from solver import Classifier, Event, fit
from tests.support.data import feature_events
from tests.support.servers import wait_for

MEGABYTE = 2**20


def test_while_the_store_stalls_offers_return_and_only_the_newest_wait(tmp_path):
    store, losses = Store(tmp_path), Counter()
    store.put("d", fit(feature_events()))
    store.keep_queries("d", 100)
    version = store.get("d")
    (answer,) = Classifier(version.dictionary).classify(feature_events()[:1])
    create, is_stalled, may_go_on = store.files.create, threading.Event(), threading.Event()

    def stalling(path, data):
        is_stalled.set()
        assert may_go_on.wait(60)
        return create(path, data)

    store.files.create = stalling
    large = Event(signals={"x": np.zeros(20 * MEGABYTE, np.int8)})
    with closing(QueryRecorder(store, 1000 * MEGABYTE, lambda cause: losses.update([cause]))) as recorder:
        recorder.submit(version, [(feature_events()[0].replace(id="first"), answer)], "classify")
        assert is_stalled.wait(60)
        for own in "abcde":
            recorder.submit(version, [(large.replace(id=own), answer)], "classify")
        assert losses == {"behind": 2}
        whole = np.zeros(1000)
        recorder.submit(version, [(Event(signals={"x": whole[:10]}, id="slice"), answer)], "classify")
        recording = weakref.ref(whole)
        del whole
        assert recording() is None
        may_go_on.set()

    def kept():
        return [query.event_id for query in KeptQueries(store, "d", 1000 * MEGABYTE).all(version.dictionary)]

    wait_for(lambda: kept() == ["first", "c", "d", "e", "slice"])
