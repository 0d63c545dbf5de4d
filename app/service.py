"""The application: its state, its routes and what wraps them."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from threadpoolctl import threadpool_limits

from app.cores import usable_cores
from app.jobs.supervisor import Supervisor
from app.routes import classify, dictionaries, health, jobs, recordings
from app.settings import Settings
from app.web import openapi, problems
from app.web.state import State
from app.web.work import WorkPool
from app.workers import shared_folder
from models_store import Store
from models_store.cache import TieredCache
from models_store.jobs import Jobs


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[dict[str, State]]:
        with ExitStack() as stack:
            # Requests bring their own parallelism; BLAS threads on top of it only fight over the cores.
            stack.enter_context(threadpool_limits(1))
            cache = stack.enter_context(closing(TieredCache(settings.cache_bytes, settings.redis_url, shared_folder())))
            store = Store(settings.store, cache)
            supervisor = stack.enter_context(closing(Supervisor(Jobs(store.files), settings)))
            pool = stack.enter_context(closing(WorkPool(settings)))
            yield {"service": State(settings, store, pool, supervisor, usable_cores())}

    app = FastAPIOffline(
        title="sparsefuse",
        version=version("sparsefuse"),
        description="Says what happened from what several sensors recorded. "
        "To try the examples, send `PUT /dictionaries/footsteps` first.",
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for module in (dictionaries, classify, recordings, jobs, health):
        app.include_router(module.router, responses=problems.RESPONSES)
    problems.install(app)
    openapi.install(app)
    return app
