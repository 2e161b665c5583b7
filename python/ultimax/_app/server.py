"""Serves the page to this computer alone, and keeps it from reaching any other."""

import contextlib
import os
import socket
import sys
from collections.abc import AsyncIterator, Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib
import streamlit as st
import uvicorn
from starlette.formparsers import MultiPartParser
from streamlit import config

from ultimax._app import UPLOAD_MEGABYTES

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8501
_SETTINGS = {
    "browser.gatherUsageStats": False,
    "client.allowedOrigins": [],
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "logger.level": "error",
    "runner.magicEnabled": False,
    "secrets.files": [],
    "server.fileWatcherType": "none",
    "server.headless": True,
    "server.maxUploadSize": UPLOAD_MEGABYTES,
    # The charts have a white ground, and this blue.
    "theme.base": "light",
    "theme.primaryColor": "#0072b2",
}
# The browser itself then refuses any other host, whatever a version of Streamlit may ask of it.
_CONTENT_SECURITY_POLICY = (
    b"default-src 'self' data: blob: 'unsafe-inline' 'wasm-unsafe-eval'; "
    b"form-action 'self'; frame-ancestors 'none'"
)


def listen(port: int | None) -> socket.socket:
    """Listen on a port of the loopback address. The default is the usual one, or any free one."""
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        why = "is not open to you" if isinstance(error, PermissionError) else "is in use"
        raise OSError(f"port {port} {why}: give another with --port, or leave it out") from None


def serve(listener: socket.socket, on_ready: Callable[[], None]) -> None:
    """Serve the page until Ctrl-C.

    Streamlit's own launcher is not used: it takes settings from the environment, asks for an e-mail
    address, and looks up the computer's public address.
    """
    keep_private()
    # The page is drawn in threads, where a backend with windows would fail.
    matplotlib.use("agg")

    @contextlib.asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        on_ready()
        yield

    page = st.App(Path(__file__).with_name("page.py"), lifespan=lifespan)
    app = _same_origin_only(page, listener.getsockname()[1])
    settings = uvicorn.Config(app, log_level="critical", workers=1, timeout_graceful_shutdown=2)
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(settings).run([listener])


def keep_private() -> None:
    """Ignore the user's settings, and keep uploads in memory, or else refuse to go on.

    Neither library has a public way to do so, and a later version could ignore ours in silence.
    """
    # For good, since Streamlit may read its settings again.
    for name in [name for name in os.environ if name.startswith("STREAMLIT_")]:
        del os.environ[name]
    # The user's settings could name a theme or a font on another host.
    with mock.patch.object(config, "get_config_files", return_value=[], create=True) as files:
        options = config.get_config_options(force_reparse=True, options_from_flags=_SETTINGS)
    taken = {name: options[name].value for name in _SETTINGS if name in options}
    if not files.called or taken != _SETTINGS:
        raise _unknown_version("streamlit", "turn off its telemetry and ignore your settings")
    # An upload that is larger than this passes through a file on disk.
    if not hasattr(MultiPartParser, "spool_max_size"):
        raise _unknown_version("starlette", "keep an upload off the disk")
    MultiPartParser.spool_max_size = sys.maxsize


def _unknown_version(package: str, aim: str) -> ImportError:
    return ImportError(
        f"the page will not start, since with {package} {version(package)} it cannot {aim}: "
        f"upgrade ultimax, or install an earlier {package}"
    )


def _same_origin_only(app: Callable[..., Any], port: int) -> Callable[..., Any]:
    """Wrap an ASGI application, so that it answers only its own page, under a loopback name.

    Streamlit must not see a request from another site: to judge one, it asks a remote service for
    the computer's public address. Checking the host's name stops DNS rebinding.
    """
    hosts = {name + end for name in (_LOOPBACK, "localhost") for end in ("", f":{port}")}

    async def guarded(scope: dict[str, Any], receive: Any, send: Any) -> None:
        async def send_with_policy(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                policy = b"content-security-policy", _CONTENT_SECURITY_POLICY
                message["headers"] = [*message.get("headers", ()), policy]
            await send(message)

        headers = {key: value.decode("latin-1") for key, value in scope.get("headers", ())}
        host, origin = headers.get(b"host"), headers.get(b"origin")
        if scope["type"] == "lifespan" or (host in hosts and origin in (None, f"http://{host}")):
            await app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            refusal = f"This page answers only at http://{_LOOPBACK}:{port}"
            await send({"type": "http.response.body", "body": refusal.encode()})

    return guarded
