"""The process that answers one ad-hoc query, while its parent holds the store's lock.

It reads JSON, and prints as JSON either the columns and rows or the message of a refusal.
"""

import json
import sys
from contextlib import ExitStack
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.graphdb.embedded.engine import connect_to_read
from pmuplace.graphdb.embedded.transaction import EmbeddedTransaction


def main() -> None:
    file, cypher, params, timeout = json.load(sys.stdin)
    with ExitStack() as stack:
        tx = EmbeddedTransaction(connect_to_read(stack, file and Path(file)))
        try:
            print(json.dumps(tx.ask(cypher, params, timeout)))
        except InputError as error:
            print(json.dumps(str(error)))


if __name__ == "__main__":
    main()
