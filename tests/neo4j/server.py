"""Start and stop a Neo4j server on a loopback port."""

import secrets
import socket
import subprocess
import time

import neo4j
from neo4j.exceptions import DriverError, Neo4jError
from tests.neo4j.fetch import VERSION, fetch, java

MAIN_CLASS = "CommunityEntryPoint" if VERSION.startswith("5.") else "Neo4jCommunity"
START_SECONDS = 180
SETTINGS = """\
dbms.usage_report.enabled=false
server.default_listen_address=127.0.0.1
server.default_advertised_address=127.0.0.1
server.bolt.enabled=true
server.bolt.listen_address=127.0.0.1:{port}
server.bolt.advertised_address=127.0.0.1:{port}
server.http.enabled=false
server.https.enabled=false
server.directories.import=import
server.memory.pagecache.size=256m
db.tx_log.preallocate=false
db.transaction.monitor.check.interval=200ms
dbms.security.auth_max_failed_attempts=0
"""
# The tests are too short for Java's optimising compiler to pay for itself.
QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
OPENS = [f"--add-opens=java.base/{p}=ALL-UNNAMED" for p in ("java.nio", "java.io", "sun.nio.ch")]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Neo4jServer:
    """A server with its files in ``home``. Its data and its port outlast a stop."""

    username = "neo4j"

    def __init__(self, home, java_options=QUICK_START):
        self.home = home
        self.password = secrets.token_urlsafe(12)
        self.port = free_port()
        self.uri = f"bolt://127.0.0.1:{self.port}"
        self._java = [java(), "-Xmx2g", *java_options, *OPENS, "-cp", str(fetch() / "*")]
        self._process = None
        (home / "conf").mkdir()
        (home / "import").mkdir()
        (home / "conf" / "neo4j.conf").write_text(SETTINGS.format(port=self.port))
        self._has_password = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()

    @property
    def environment(self):
        return {"NEO4J_USERNAME": self.username, "NEO4J_PASSWORD": self.password}

    def start(self):
        """Return once the server answers queries. Does nothing if it is running."""
        if self._process is not None:
            return
        log = self.home / "console.log"
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                [
                    *self._java,
                    f"org.neo4j.server.{MAIN_CLASS}",
                    f"--home-dir={self.home}",
                    f"--config-dir={self.home / 'conf'}",
                    "--console-mode",
                ],
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        deadline = time.monotonic() + START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                if not self._has_password:
                    self._set_password()
                self.cypher("RETURN 1")
                return
            except (DriverError, Neo4jError):
                time.sleep(0.25)
        self.stop()
        raise RuntimeError(f"Neo4j did not start:\n{log.read_text()[-3000:]}")

    def _set_password(self):
        """Over Bolt, which saves starting Java a second time for the admin tool."""
        change = "ALTER CURRENT USER SET PASSWORD FROM 'neo4j' TO $new"
        with (
            neo4j.GraphDatabase.driver(self.uri, auth=("neo4j", "neo4j")) as driver,
            driver.session(database="system") as session,
        ):
            session.run(change, new=self.password).consume()
        self._has_password = True

    def stop(self):
        """Kill the server, as a power cut would."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def cypher(self, query, **params):
        """Run any Cypher through a plain driver, and return the rows."""
        auth = (self.username, self.password)
        with (
            neo4j.GraphDatabase.driver(self.uri, auth=auth, notifications_min_severity="OFF") as to,
            to.session() as session,
        ):
            return session.run(query, params).data()

    def clear(self):
        self.cypher("MATCH (n) DETACH DELETE n")
