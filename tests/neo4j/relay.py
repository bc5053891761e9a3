"""A loopback relay to the tests' Neo4j, which can drop a connection or fall silent."""

import socket
import threading
from contextlib import suppress

COMMIT = b"\x00\x02\xb0\x12\x00\x00"


class Relay:
    """``drops`` counts the connections that it has cut."""

    def __init__(self, port):
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self._awaited = []
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_silent = False
        self.drops = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def drop_answer_to(self, *requests):
        """Once these bytes have been sent in this order, cut the link in place of the answer."""
        self._awaited = list(requests)

    def close(self):
        for end in self._sockets:
            cut(end)
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [client, server]
                doomed = threading.Event()
                for direction in (self._pass_requests, self._pass_answers):
                    arguments = (client, server, doomed)
                    threading.Thread(target=direction, args=arguments, daemon=True).start()

    def _pass_requests(self, client, server, doomed):
        with suppress(OSError):
            while data := client.recv(2**16):
                if self._awaited and self._awaited[0] in data:
                    del self._awaited[0]
                    if not self._awaited:
                        doomed.set()
                server.sendall(data)
        cut(server)

    def _pass_answers(self, client, server, doomed):
        with suppress(OSError):
            while (data := server.recv(2**16)) and not doomed.is_set():
                if not self.is_silent:
                    client.sendall(data)
        self.drops += doomed.is_set()
        cut(client)


def cut(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
