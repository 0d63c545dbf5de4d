"""Serving under a path prefix, behind a gateway that may or may not strip it."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class PathPrefix:
    """ASGI middleware that makes the prefix each request's root path, from which the service's own links start."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on with the prefix in its path, whether it came with that or not."""
        if self._prefix and scope["type"] in ("http", "websocket"):
            if scope["path"] == self._prefix:  # the console's links are relative, and need the slash
                await RedirectResponse(f"{self._prefix}/")(scope, receive, send)
                return
            has_prefix = scope["path"].startswith(f"{self._prefix}/")
            scope.update(root_path=self._prefix, path=scope["path"] if has_prefix else self._prefix + scope["path"])
        await self.app(scope, receive, send)


def route_path(scope: Scope) -> str:
    """Give a request's path without the prefix, as the router sees it."""
    path: str = scope["path"]
    root: str = scope.get("root_path", "")
    return path.removeprefix(root) if path.startswith(f"{root}/") else path
