"""A Neo4j server, which other programs and people may be using too."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError
from neo4j.graph import Entity, Path

from pmuplace.errors import InputError, PmuplaceError, UnavailableError
from pmuplace.graphdb.answers import collect, timed_out
from pmuplace.graphdb.cyphertext import code_of, split
from pmuplace.graphdb.engine import Row, T, Table, Transaction, statements, storable
from pmuplace.graphdb.neo4j.address import Address

CONNECT_SECONDS = 10
ATTEMPTS = 5
BATCH_ROWS = 10_000
_SCHEMA = statements("schema_neo4j")
# Functions in any other namespace come from plug-ins, which can reach files and the network.
_PLUG_IN = re.compile(
    r"(?<![\w.])(?!(date|datetime|localdatetime|localtime|time|duration|point|vector)\s*\.)"
    r"(\w+|` *`)(\s*\.\s*(\w+|` *`))+\s*\("
)


class ServerTransaction:
    def __init__(self, tx: neo4j.Transaction, sessions: Callable[[], neo4j.Session]) -> None:
        self._tx = tx
        self._sessions = sessions

    def run(self, cypher: str, /, **params: Any) -> list[Row]:
        params = {name: storable(value) for name, value in params.items()}
        rows = []
        for statement in split(cypher):
            result = self._tx.run(statement, params)
            rows = Table(result.keys(), list(result)).dicts()
        return rows

    def ask_ad_hoc(self, cypher: str, params: Mapping[str, Any], timeout: float) -> Table:
        if _PLUG_IN.search(code_of(cypher)):
            raise InputError(
                "A query can only read the graph, so it cannot use a plug-in's function. "
                "Use plain Cypher."
            )
        return self.ask(cypher, params, timeout)

    def ask(self, cypher: str, params: Mapping[str, Any], timeout: float) -> Table:
        deadline = time.monotonic() + timeout
        params = {name: storable(value) for name, value in params.items()}
        try:
            with self._sessions() as session, session.begin_transaction(timeout=timeout) as tx:
                result = tx.run(storable(cypher), params)
                rows = ([_plain(value) for value in record] for record in result)
                return collect(result.keys(), rows, deadline, timeout)
        except Neo4jError as error:
            if "TransactionTimedOut" in str(error.code):
                raise timed_out(timeout) from None
            if re.search(r"\.Statement\.|\.Forbidden|Memory|StackOverFlow", str(error.code)):
                raise InputError(f"Neo4j rejected the query. {error.message}") from None
            raise

    def create_nodes(self, label: str, nodes: Table) -> None:
        self._unwind(f"CREATE (:{label} {_properties(nodes, 0)})", nodes)

    def create_links(self, kind: str, source_label: str, links: Table) -> None:
        self._unwind(
            "WITH row[0] AS source, collect(row) AS rows "
            f"MATCH (a:{source_label} {{pmuplace_id: source}}) "
            "UNWIND rows AS row MATCH (b:Bus {pmuplace_id: row[1]}) "
            f"CREATE (a)-[:{kind} {_properties(links, 2)}]->(b)",
            links,
        )

    def _unwind(self, cypher: str, table: Table) -> None:
        for start in range(0, len(table.rows), BATCH_ROWS):
            rows = [list(map(storable, row)) for row in table.rows[start : start + BATCH_ROWS]]
            self.run(f"UNWIND $rows AS row {cypher}", rows=rows)


def _properties(table: Table, first: int) -> str:
    pairs = [f"{name}: row[{i}]" for i, name in enumerate(table.columns)]
    return "{" + ", ".join(pairs[first:]) + "}"


def _plain(value: Any) -> Any:
    """Turn nodes and relationships into their properties, and paths into lists of those."""
    if isinstance(value, Path):
        return _plain({"nodes": list(value.nodes), "relationships": list(value.relationships)})
    if isinstance(value, Entity | dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


class ServerEngine:
    def __init__(self, address: Address) -> None:
        self.location = address.uri
        self._address = address
        # In a cluster, this makes a read wait for the writes before it.
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()
        with self._failures():
            self._driver = neo4j.GraphDatabase.driver(
                address.uri,
                auth=(address.username, address.password) if address.password else None,
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=CONNECT_SECONDS,
                # A connection may have died while a long search ran.
                liveness_check_timeout=1,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
        try:
            self.read(lambda tx: None)
        except PmuplaceError:
            self.close()
            raise

    def read(self, work: Callable[[Transaction], T]) -> T:
        """Neo4j shows a reader what others commit meanwhile, so read again if any did."""
        with self._failures():
            for _ in range(ATTEMPTS - 1):
                revision = self._revision()
                try:
                    outcome = self._transact(work, neo4j.READ_ACCESS)
                except (PmuplaceError, Neo4jError):
                    if self._revision() == revision:
                        raise
                else:
                    if self._revision() == revision:
                        return outcome
            return self._transact(work, neo4j.READ_ACCESS)

    def write(self, work: Callable[[Transaction], T]) -> T:
        def locked(tx: Transaction) -> T:
            tx.run(_SCHEMA["lock"])
            return work(tx)

        with self._failures():
            if not self._revision():
                self._persist(lambda tx: tx.run(_SCHEMA["create"]))
            return self._persist(locked)

    def close(self) -> None:
        self._driver.close()

    def _revision(self) -> list[Row]:
        return self._transact(lambda tx: tx.run(_SCHEMA["revision"]), neo4j.READ_ACCESS)

    def _persist(self, work: Callable[[Transaction], T]) -> T:
        """Write, and try again after a clash with another writer."""
        for attempt in range(1, ATTEMPTS):
            try:
                return self._transact(work, neo4j.WRITE_ACCESS)
            except Neo4jError as error:
                if not re.search(r"Deadlock|Outdated|\.Schema\..*Already", str(error.code)):
                    raise
                time.sleep(0.2 * attempt)
        return self._transact(work, neo4j.WRITE_ACCESS)

    def _transact(self, work: Callable[[Transaction], T], access: str) -> T:
        with self._session(access) as session, session.begin_transaction() as tx:
            return work(ServerTransaction(tx, self._session))

    def _session(self, access: str = neo4j.READ_ACCESS) -> neo4j.Session:
        return self._driver.session(
            database=self._address.database,
            default_access_mode=access,
            bookmark_manager=self._bookmarks,
        )

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except Neo4jError as error:
            raise UnavailableError(f"Neo4j at {self.location} {self._refusal(error)}") from None
        except (DriverError, OSError) as error:
            raise UnavailableError(
                f"Neo4j at {self.location} cannot be reached ({_first_line(error)}). Start the "
                "server, or correct --db."
            ) from None

    def _refusal(self, error: Neo4jError) -> str:
        code = str(error.code)
        if isinstance(error, AuthError) or "AuthenticationRateLimit" in code:
            if self._address.password is None:
                return "needs a password. Set NEO4J_PASSWORD."
            return "refused the user name or password. Check NEO4J_USERNAME and NEO4J_PASSWORD."
        if "DatabaseNotFound" in code:
            return f"has no database {self._address.database}. Correct or unset NEO4J_DATABASE."
        if "Memory" in code:
            return (
                "has too little memory for this transaction, so nothing was changed. Raise "
                "server.memory.heap.max_size."
            )
        return f"refused the request: {_first_line(error.message)}. Check the server's log."


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0].rstrip(".:")
