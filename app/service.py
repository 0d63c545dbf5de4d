"""The application: its state, its routes and what wraps them."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from threadpoolctl import threadpool_limits

from app import console
from app.inference import routes as inference
from app.jobs.supervisor import Supervisor
from app.monitoring.metrics import Metrics
from app.review.recorder import QueryRecorder
from app.routes import browse, classify, dictionaries, health, jobs, keys, recordings, review, versions
from app.settings import Settings
from app.streaming import routes as streaming
from app.system.cores import usable_cores
from app.web import problems
from app.web.access import AccessControl
from app.web.keys import Keys
from app.web.openapi import document
from app.web.openapi.bodies import errors_under
from app.web.prefix import PathPrefix
from app.web.request_log import RequestLog
from app.web.state import State
from app.web.streams import StreamPool
from app.web.work import WorkPool
from models_store import Store
from models_store.cache import TieredCache
from models_store.jobs import Jobs
from models_store.keys import KeyStore
from solver.compiled.calling import load_essential

ROUTERS = [
    feature.router
    for feature in (
        dictionaries,
        versions,
        classify,
        recordings,
        jobs,
        browse,
        review,
        keys,
        inference,
        health,
        console,
        streaming,
    )
]


def create_app(
    settings: Settings | None = None, shared_cache: Path | None = None, shared_metrics: Path | None = None
) -> FastAPI:
    """Build the application of one worker. The folders are those that it shares with the others."""
    settings = settings or Settings()
    metrics = Metrics(settings.max_metric_dictionaries, shared_metrics)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[dict[str, State]]:
        with ExitStack() as stack:
            # Requests bring their own parallelism; BLAS threads on top of it only fight over the cores.
            stack.enter_context(threadpool_limits(1))
            cache = TieredCache(settings.cache_bytes, settings.redis_url, shared_cache, metrics.record_redis_fault)
            stack.callback(cache.close)
            store = Store(settings.store, cache, look_up_seconds=settings.s3_look_up_seconds)
            load_essential()  # so that no usual request waits for the linker
            supervisor = stack.enter_context(closing(Supervisor(Jobs(store.files), settings)))
            pool = stack.enter_context(closing(WorkPool(settings, metrics.queue_depth)))
            writes = stack.enter_context(closing(WorkPool(settings, metrics.queue_depth)))
            streams = stack.enter_context(closing(StreamPool(settings, metrics.open_streams)))
            recorder = stack.enter_context(
                closing(QueryRecorder(store, settings.max_review_bytes, metrics.record_review_loss))
            )
            key_ring = stack.enter_context(closing(Keys(settings, KeyStore(store.files))))
            cores = usable_cores()
            state = State(settings, store, key_ring, pool, writes, streams, supervisor, recorder, metrics, cores)
            yield {"service": state}

    app = FastAPIOffline(
        title="sparsefuse",
        version=version("sparsefuse"),
        description="Says what happened from what several sensors recorded. "
        "To try the examples, send `PUT /dictionaries/footsteps` first.",
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for router in ROUTERS:
        app.include_router(router, responses=errors_under(router.prefix))
    app.add_middleware(AccessControl, settings=settings)
    app.add_middleware(RequestLog, metrics=metrics)
    app.add_middleware(PathPrefix, prefix=settings.root_path)
    problems.install(app)
    document.install(app, ROUTERS)
    return app
