"""The editor's sockets. A request has to be small, and has to arrive in time."""

import io
import socket
import time
from collections.abc import Callable
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import bottle

MOST_BYTES = 2**21  # of a request, with its headers and the sizes of its chunks
PATIENCE = 10.0  # seconds for all of it


class _TooLarge(OSError):
    pass


class _Request(io.RawIOBase):
    """What a client sends, up to the limits. Answers have none: a song is read as it plays."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection, self.left = connection, MOST_BYTES
        self.deadline = time.monotonic() + PATIENCE

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.left < 0:
            raise _TooLarge
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self.connection.settimeout(seconds)
        try:
            count = self.connection.recv_into(buffer)
        finally:
            self.connection.settimeout(None)
        self.left -= count
        return count


class _Handler(WSGIRequestHandler):
    def setup(self) -> None:
        super().setup()
        self.rfile.close()
        self.rfile = io.BufferedReader(_Request(self.connection))

    def log_message(self, *_: Any, **__: Any) -> None:
        pass


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads, block_on_close, request_queue_size = True, False, 64

    def handle_error(self, *_: Any) -> None:
        """Say nothing: a browser drops connections whenever it seeks or reloads."""


def listening(port: int, app: Callable[..., Any]) -> WSGIServer:
    return make_server("127.0.0.1", port, app, _Server, _Handler)


def body() -> bytes:
    """Return the body of the request that is being answered, or refuse it."""
    try:
        if bottle.request.content_length > MOST_BYTES:
            raise _TooLarge
        return bytes(bottle.request.body.read())
    except _TooLarge:
        raise bottle.HTTPError(413) from None
    except TimeoutError:
        raise bottle.HTTPError(408) from None
    except (ValueError, OSError):
        raise bottle.HTTPError(400) from None
