"""The child process that is Ray's driver: ``python -m pmuplace.cluster.relay FOLDER``.

It takes messages on stdin and answers on stdout. When stdin closes its parent is gone, however
it went, and the relay takes its whole session with it.
"""

import os
import queue
import signal
import sys
import threading
import traceback
from functools import partial
from pathlib import Path
from typing import IO, Any

from pmuplace.cluster.messages import Broken, receive, send
from pmuplace.cluster.session import end_session
from pmuplace.errors import UnavailableError


def main(folder: Path) -> None:
    orders, answers = _take_pipes()
    events: queue.SimpleQueue[Any] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=[orders, events, folder])
    listener.start()
    try:
        try:
            # Imported late, so that the listener is already watching while Ray loads.
            from pmuplace.cluster.connection import connect
            from pmuplace.cluster.dispatcher import Dispatcher

            order = events.get()
            connect(order, folder)
            Dispatcher(order, events, partial(send, answers)).serve()
        except UnavailableError as error:
            send(answers, Broken(str(error)))
        except (Exception, SystemExit) as error:
            cause = traceback.format_exception_only(error)[0].strip().splitlines()[0]
            send(answers, Broken(f"Ray's client failed ({cause[:300]})."))
    finally:
        listener.join()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep stdin and stdout for messages, away from Ray's prints and from its processes."""
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return orders, answers


def _listen(orders: IO[bytes], events: "queue.SimpleQueue[Any]", folder: Path) -> None:
    for message in receive(orders):
        events.put(message)
    # The pool made this process a session's leader, so the session has its id.
    end_session(os.getpid(), folder)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
