"""Fetch the server's jars into ``.cache``: ``python -m tests.neo4j.fetch``.

``PMUPLACE_TEST_NEO4J`` picks another release, and ``JAVA_HOME`` the Java that runs it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

VERSION = os.environ.get("PMUPLACE_TEST_NEO4J", "5.26.30")
HERE = Path(__file__).parent
JARS = HERE.parents[1] / ".cache" / f"neo4j-{VERSION}"


class MissingError(Exception):
    """Something that the server needs is not to be had."""


def java():
    home = os.environ.get("JAVA_HOME")
    found = shutil.which("java", path=Path(home, "bin") if home else None)
    if found is None:
        raise MissingError("Neo4j needs Java 17 or later, and there is no `java` to be found.")
    return found


def fetch():
    """Return the folder of jars, which exists only once it is complete."""
    java()
    if JARS.is_dir():
        return JARS
    maven = shutil.which("mvn")
    if maven is None:
        raise MissingError("Neo4j's jars are fetched with Maven, and there is no `mvn` on PATH.")
    JARS.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=JARS.parent) as scratch:
        partial = Path(scratch, "jars")
        options = [f"-Dneo4j.version={VERSION}", f"-DoutputDirectory={partial}"]
        done = subprocess.run(
            [maven, "-q", "-B", "-f", HERE / "pom.xml", *options, "dependency:copy-dependencies"],
            capture_output=True,
            text=True,
        )
        if done.returncode:
            said = (done.stdout + done.stderr).strip()[:500]
            raise MissingError(f"Maven could not fetch Neo4j {VERSION}: {said}")
        partial.rename(JARS)
    return JARS


def is_required():
    """In CI the Neo4j tests must run; elsewhere they may be skipped."""
    return os.environ.get("CI", "").lower() in ("true", "1")


if __name__ == "__main__":
    try:
        print(f"Neo4j {VERSION} is in {fetch()}")
    except MissingError as error:
        print(error, "" if is_required() else "Its tests will be skipped.", file=sys.stderr)
        sys.exit(is_required())
