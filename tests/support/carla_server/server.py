"""The two sockets: msgpack-RPC on one port, and the stream of frames on the next."""

import contextlib
import socket
import struct
import threading

import msgpack

from .simulation import Refusal

_LOOPBACK = "127.0.0.1"
_IDLE_FRAME = 0.03  # s between frames while nobody holds the clock


class Server:
    def __init__(self, simulation, port=0):
        self.simulation = simulation
        self._sockets = _listen(port)
        self.port = self._sockets[0].getsockname()[1]
        self._lock, self._stopped, self._streams = threading.Lock(), threading.Event(), []
        simulation.token = struct.pack("<IHBB16s", 1, self.port + 1, 1, 1, socket.inet_aton(_LOOPBACK))
        simulation.publish = self._publish

    def __enter__(self):
        calls, stream = self._sockets
        _start(self._accept, calls, self._answer)
        _start(self._accept, stream, self._subscribe)
        _start(self._run_freely)
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """Drop every connection without a word, as a crash does."""
        self._stopped.set()
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self, listener, serve):
        while True:
            connection, _ = listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sockets.append(connection)
            _start(serve, connection)

    def _answer(self, connection):
        requests = msgpack.Unpacker()
        with connection:
            while data := connection.recv(2**16):
                requests.feed(data)
                for *header, name, ((no_reply,), *arguments) in requests:
                    with self._lock:
                        result = self._call(name, arguments)
                    if not no_reply:
                        connection.sendall(msgpack.packb([1, header[1], None, result]))

    def _call(self, name, arguments):
        try:
            value = self.simulation.call(name, arguments)
        except Refusal as refusal:
            return [[0, [str(refusal)]]]
        if name == "apply_batch":  # whose reply is a bare list of results
            return value
        return [[False] if value is None else [1, value]]

    def _subscribe(self, connection):
        connection.recv(4)  # the stream's id; there is only one
        with self._lock:
            self._streams.append(connection)
            self._publish(self.simulation.snapshot())

    def _publish(self, frame):
        for stream in list(self._streams):
            try:
                stream.sendall(struct.pack("<I", len(frame)) + frame)
            except OSError:
                self._streams.remove(stream)
                stream.close()

    def _run_freely(self):
        while not self._stopped.wait(_IDLE_FRAME):
            with self._lock:
                if not self.simulation.synchronous:
                    self.simulation.tick_cue()


def _listen(port):
    """On two ports in a row. With 0, any two that are free."""
    while True:
        calls = socket.create_server((_LOOPBACK, port))
        try:
            return [calls, socket.create_server((_LOOPBACK, calls.getsockname()[1] + 1))]
        except (OSError, OverflowError):
            calls.close()
            if port:
                raise


def _start(function, *arguments):
    def until_closed():
        with contextlib.suppress(OSError):
            function(*arguments)

    threading.Thread(target=until_closed, daemon=True).start()
