"""The embedded database: one Ladybug file, opened for each transaction under a file lock."""

import itertools
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import ladybug
from filelock import FileLock, Timeout

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb.answers import collect, timed_out
from pmuplace.graphdb.cyphertext import split, substitute
from pmuplace.graphdb.engine import Row, T, Table, Transaction, statements, storable

LOCK_SECONDS = 600
# Left alone, Ladybug reserves 8 TB of address space and most of the machine's memory.
BUFFER_BYTES = 2**31
FILE_BYTES = 2**35
_MAGIC = b"LBUG"
_SCHEMA = statements("schema_embedded")


class EmbeddedTransaction:
    def __init__(self, connection: ladybug.Connection) -> None:
        self._connection = connection
        self._serials = itertools.count()

    def _execute(self, statement: str, params: Mapping[str, Any]) -> Any:
        # Ladybug keeps a plan for each text it has seen, and a second use of one can crash it.
        unique = f"{statement}\n/* {next(self._serials)} */" if params else statement
        return self._connection.execute(unique, {k: storable(v) for k, v in params.items()})

    def run(self, cypher: str, /, **params: Any) -> list[Row]:
        rows = []
        for statement in split(cypher):
            with self._execute(statement, params) as result:
                rows = Table(result.get_column_names(), result.get_all()).dicts()
        return rows

    def ask(self, cypher: str, params: Mapping[str, Any], timeout: float) -> Table:
        deadline = time.monotonic() + timeout
        self._connection.set_query_timeout(max(1, round(timeout * 1000)))
        try:
            with self._execute(*_widened(cypher, params)) as result:
                rows = ([_plain(value) for value in row] for row in result)
                return collect(result.get_column_names(), rows, deadline, timeout)
        except (RuntimeError, IndexError, OverflowError, MemoryError) as error:
            if str(error) == "Interrupted.":
                raise timed_out(timeout) from None
            raise InputError(f"The embedded store rejected the query. {error}") from None

    def create_nodes(self, label: str, nodes: Table) -> None:
        self._copy(label, nodes.columns, nodes.rows)

    def create_links(self, kind: str, source_label: str, links: Table) -> None:
        self._copy(kind, links.columns[2:], links.rows)

    def _copy(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        """Load through a CSV file, which is many times faster than through parameters."""
        if not rows:
            return
        with tempfile.TemporaryDirectory(prefix="pmuplace-") as folder:
            file = Path(folder, "rows.csv")
            fields = [_fields([row[i] for row in rows]) for i in range(len(rows[0]))]
            text = "\n".join(map(",".join, zip(*fields, strict=True))) + "\n"
            file.write_bytes(text.encode(errors="backslashreplace"))
            quoted = file.as_posix().replace("\\", "\\\\").replace("'", "\\'")
            self.run(
                f"COPY {table} ({', '.join(columns)}) FROM '{quoted}' "
                "(header = false, auto_detect = false, parallel = false)"
            )


def _widened(cypher: str, params: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Write whole numbers into the text: as parameters, small ones get 8 bits and overflow."""
    numbers = {name: f"({value})" for name, value in params.items() if type(value) is int}
    return substitute(cypher, numbers), {k: v for k, v in params.items() if k not in numbers}


def _fields(column: Sequence[Any]) -> list[str]:
    """Text is always quoted, which tells the empty text from null."""
    if any(issubclass(kind, str) for kind in set(map(type, column))):
        return ["" if v is None else '"' + str(v).replace('"', '""') + '"' for v in column]
    return ["" if value is None else str(value) for value in column]


def _plain(value: Any) -> Any:
    """Turn nodes and relationships into their properties, and paths into lists of those."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"_NODES", "_RELS"}:
        return {"nodes": _plain(value["_NODES"]), "relationships": _plain(value["_RELS"])}
    if "_LABEL" in value:
        return {k: v for k, v in value.items() if v is not None and not k.startswith("_")}
    return {key: _plain(item) for key, item in value.items()}


class EmbeddedEngine:
    def __init__(self, path: str) -> None:
        self.location = path
        try:
            self._file = Path(path).expanduser().resolve()
            self._check_file()
        except (OSError, RuntimeError, ValueError) as error:
            raise self._unusable(error) from None

    def _check_file(self) -> None:
        if not self._file.parent.is_dir():
            raise UnavailableError(
                f"The folder of the store {self.location} does not exist. Create it, or correct "
                "--db."
            )
        if self._file.exists() and not self._file.is_file():
            raise UnavailableError(
                f"The store {self.location} is not a file. Give --db a file's name, such as "
                f"{Path(self.location, 'pmuplace.db')}."
            )
        if self._exists():
            with self._file.open("rb") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise self._foreign()

    def _exists(self) -> bool:
        return self._file.exists() and self._file.stat().st_size > 0

    def _beside(self, suffix: str) -> Path:
        return self._file.with_name(self._file.name + suffix)

    def read(self, work: Callable[[Transaction], T]) -> T:
        with self._failures():
            if self._exists():
                with self._locked(required=False):
                    # Only a writer can replay the log that a killed one left.
                    if any(self._beside(s).exists() for s in (".wal", ".shadow")):
                        with _connected(self._file):
                            pass
                    with _connected(self._file, read_only=True) as tx:
                        if self._has_schema(tx):
                            return work(tx)
            with _connected(None) as tx:
                tx.run(_SCHEMA["create"])
                tx.run("BEGIN TRANSACTION READ ONLY")
                return work(tx)

    def write(self, work: Callable[[Transaction], T]) -> T:
        with self._failures(), self._locked(required=True), _connected(self._file) as tx:
            # Closing the connection rolls back whatever was not committed.
            tx.run("BEGIN TRANSACTION")
            if not self._has_schema(tx):
                tx.run(_SCHEMA["create"])
            outcome = work(tx)
            tx.run("COMMIT")
            return outcome

    def close(self) -> None:
        """Nothing stays open between transactions."""

    def _has_schema(self, tx: Transaction) -> bool:
        tables = {row["name"] for row in tx.run(_SCHEMA["tables"])}
        if tables and "PmuplaceStore" not in tables:
            raise self._foreign()
        return bool(tables)

    @contextmanager
    def _locked(self, *, required: bool) -> Iterator[None]:
        """A store in a folder that cannot be written to has no lock file, but can be read."""
        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(self._beside(".lock"), timeout=LOCK_SECONDS))
            except Timeout:
                raise UnavailableError(
                    f"Another command has held the store {self.location} for "
                    f"{LOCK_SECONDS // 60} minutes. Let it finish, or end it."
                ) from None
            except OSError:
                if required:
                    raise
            yield

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise self._unusable(error) from error

    def _unusable(self, error: Exception) -> UnavailableError:
        return UnavailableError(
            f"The store {self.location} cannot be used: {str(error).rstrip('.')}. Check the "
            "file's permissions and the free disk space, or give another --db."
        )

    def _foreign(self) -> UnavailableError:
        return UnavailableError(
            f"{self.location} is not a pmuplace store, and was left as it is. Give another --db."
        )


@contextmanager
def _connected(file: Path | None, *, read_only: bool = False) -> Iterator[EmbeddedTransaction]:
    """Open a file, or with None an empty database in memory."""
    with (
        ladybug.Database(
            file,
            read_only=read_only,
            buffer_pool_size=BUFFER_BYTES,
            max_db_size=FILE_BYTES,
            max_num_threads=1,
            # A log that ends in half a record is a transaction that never committed.
            throw_on_wal_replay_failure=False,
        ) as database,
        ladybug.Connection(database) as connection,
    ):
        yield EmbeddedTransaction(connection)
