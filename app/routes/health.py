"""Probes and metrics. They never wait behind a solve."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app.web.state import Service

router = APIRouter(tags=["health"])


@router.get("/health/live")
async def live() -> dict[str, str]:
    """Check that the process answers."""
    return {"status": "live"}


@router.get("/health/ready")
def ready(service: Service) -> dict[str, str]:
    """Check that the store answers and that file descriptors are left.

    Redis is not checked, since the service answers correctly without it.
    """
    service.check_ready()
    return {"status": "ready"}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(service: Service) -> Response:
    """Get the metrics in Prometheus's text format, summed over the workers.

    A key with a scope gets only the series of its dictionaries.
    """
    return Response(service.metrics.render(service.caller.dictionaries), media_type=CONTENT_TYPE_PLAIN_0_0_4)
