"""Count the bytes that really pass between a Dask client and its scheduler."""

from __future__ import annotations

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

CHUNK_BYTES = 2**16  # the most that is read from a socket at once


class Wiretap:
    """A relay on 127.0.0.1. Connect to its `address`, and `bytes` counts what passes in both directions."""

    def __init__(self, scheduler: str) -> None:
        self.bytes = 0
        self._lock = threading.Lock()  # guards `bytes`
        self._scheduler = urlsplit(scheduler)
        self._server = socket.create_server(("127.0.0.1", 0))
        _, port = self._server.getsockname()
        self.address = f"tcp://127.0.0.1:{port}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self) -> None:
        """Stop listening."""
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _serve(self) -> None:
        """Give each client a connection of its own to the scheduler, until `close` makes `accept` fail."""
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                scheduler = socket.create_connection((self._scheduler.hostname, self._scheduler.port or 0))
                self._start_forwarding(client, scheduler)
                self._start_forwarding(scheduler, client)

    def _start_forwarding(self, source: socket.socket, sink: socket.socket) -> None:
        source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Small messages must not be held back.
        threading.Thread(target=self._forward, args=(source, sink), daemon=True).start()

    def _forward(self, source: socket.socket, sink: socket.socket) -> None:
        """Count and pass on the bytes of one direction, until their sender hangs up."""
        with suppress(OSError):
            while True:
                data = source.recv(CHUNK_BYTES)
                if not data:
                    break
                with self._lock:
                    self.bytes += len(data)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
        source.close()
