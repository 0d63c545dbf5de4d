"""Probes. They never wait behind a solve."""

from fastapi import APIRouter

from app.web.state import Service

router = APIRouter(prefix="/health", tags=["health"])


@router.get("/live")
async def live() -> dict[str, str]:
    """The process answers."""
    return {"status": "live"}


@router.get("/ready")
def ready(service: Service) -> dict[str, str]:
    """The store answers. Redis does not count: the service is right without it."""
    service.store.files.folders("ready")
    return {"status": "ready"}
