"""The address of a Neo4j server, with its password kept apart from all that is shown."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from pmuplace.errors import InputError

SCHEMES = tuple(base + tls for base in ("bolt", "neo4j") for tls in ("", "+s", "+ssc"))
_HOST = re.compile(r"(?P<host>([\w.-]+|\[[\da-fA-F:.]+\])(:(?P<port>\d{1,5}))?)/?")
# A URI, or one that was mistyped, which must not become a file with a password in its name.
_MEANT_AS_URI = re.compile(r"://|^\s*(bolt|neo4j)(\+\w+)?(:|//)|^[^/\\]*:[^/\\]*@|^[\w.-]+:\d+$")


@dataclass(frozen=True)
class Address:
    uri: str
    username: str
    password: str | None = field(repr=False)
    database: str | None

    @classmethod
    def of(cls, db: str) -> "Address | None":
        """Read a URI and the environment; None if ``db`` is a path."""
        if not _MEANT_AS_URI.search(db):
            return None
        scheme, _, rest = db.strip().partition("://")
        credentials, _, server = rest.rpartition("@")
        found = _HOST.fullmatch(server)
        if scheme.lower() not in SCHEMES or not found or int(found["port"] or 0) > 65535:
            raise InputError(
                "The store's address is neither a file nor a Neo4j URI. Write it as "
                "bolt://HOST:7687 or neo4j://HOST (with +s for TLS), and give the rest in "
                "NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE."
            )
        username, _, password = map(unquote, credentials.partition(":"))
        return cls(
            uri=f"{scheme.lower()}://{found['host']}",
            username=username or os.environ.get("NEO4J_USERNAME") or "neo4j",
            password=password or os.environ.get("NEO4J_PASSWORD") or None,
            database=os.environ.get("NEO4J_DATABASE") or None,
        )
