"""Serving the dashboard to this machine's browser, and to no other site's scripts."""

import logging
import socket
import threading
from contextlib import suppress
from pathlib import Path

import pandas as pd
from flask import Flask, Response, request
from werkzeug.serving import BaseWSGIServer, make_server

from base.errors import InputError
from dashboard import routes
from dashboard.app import create_app
from dashboard.library import Library
from dashboard.pages.record import MOST_UPLOADED_BYTES
from dashboard.view import View
from studies.results.ambulatory import Agp

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")


def protect(server: Flask, host: str) -> None:
    """A foreign Host header is DNS rebinding. Another site may link to a page, and nothing more."""
    server.config["MAX_CONTENT_LENGTH"] = MOST_UPLOADED_BYTES * 3 // 2  # Base64 adds a third

    def refuse_strangers() -> Response | None:
        named = request.headers.get("Host", "")
        name, _, port = named.rpartition(":")
        if (name if port.isdigit() else named).lower() not in (
            *_LOOPBACK_NAMES,
            host.lower(),
            f"[{host}]",
        ):
            return Response(
                "This dashboard does not answer to that host name.", 403, mimetype="text/plain"
            )
        foreign = request.headers.get("Origin", f"http://{named}") != f"http://{named}"
        foreign |= request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        follows_link = (
            request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        )
        if foreign and not (follows_link and not request.path.startswith("/download/")):
            return Response("Requests from other sites are refused.", 403, mimetype="text/plain")
        return None

    server.before_request_funcs.setdefault(None, []).insert(0, refuse_strangers)

    @server.after_request
    def forbid_framing(response: Response) -> Response:
        response.headers.update({"X-Frame-Options": "DENY", "X-Content-Type-Options": "nosniff"})
        return response


def make_dashboard(folder: Path, host: str, port: int) -> BaseWSGIServer:
    app = create_app(folder)
    protect(app.server, host)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}); try another --port"
        ) from error
    with listener:
        return make_server(
            host, listener.getsockname()[1], app.server, threaded=True, fd=listener.fileno()
        )


def _prepare(folder: Path) -> None:
    """While the browser opens: the newest study's comparison, and the Patient page's kernel."""
    routes.render(Library(folder), View("compare"))
    Agp.of(pd.Series([100.0]))


def serve(folder: Path, host: str, port: int) -> None:
    server = make_dashboard(folder, host, port)
    threading.Thread(target=_prepare, args=(folder,), daemon=True).start()
    print(f"The dashboard is at http://{host}:{server.port}/ (Ctrl-C stops it)", flush=True)
    with suppress(KeyboardInterrupt):
        server.serve_forever()
