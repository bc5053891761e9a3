"""The pmuplace command for fault tests: ``python command.py MOMENT ARGUMENT...``.

It checkpoints often, retries briefly, and gets SIGKILL at MOMENT: after the relationships of that
type were loaded, a number of milliseconds into the embedded store's commit, or ``never``.
"""

import os
import signal
import sys
import threading

from pmuplace.cli import main
from pmuplace.graphdb.embedded.transaction import EmbeddedTransaction
from pmuplace.graphdb.neo4j import engine as server
from pmuplace.run import pipeline


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_after_links(transaction, moment):
    create_links = transaction.create_links

    def create_then_die(self, kind, *arguments):
        create_links(self, kind, *arguments)
        if kind == moment:
            die()

    transaction.create_links = create_then_die


def die_in_commit(seconds):
    run = EmbeddedTransaction.run

    def run_and_die(self, cypher, /, **params):
        if not cypher.startswith("COMMIT"):
            return run(self, cypher, **params)
        threading.Timer(seconds, die).start()
        run(self, cypher)
        return die()

    EmbeddedTransaction.run = run_and_die


if __name__ == "__main__":
    moment, *arguments = sys.argv[1:]
    pipeline.CHECKPOINT_SECONDS = 0.3
    server.RETRY_SECONDS = 0
    if moment.isdigit():
        die_in_commit(int(moment) / 1000)
    for transaction in (EmbeddedTransaction, server.ServerTransaction):
        die_after_links(transaction, moment)
    main(arguments)
