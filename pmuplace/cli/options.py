"""Arguments and options that several commands take."""

from typing import Annotated

import typer

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        envvar="PMUPLACE_DB",
        metavar="PATH|URI",
        help="The store: a file (pmuplace.db by default), or a bolt:// or neo4j:// URI.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Run = Annotated[str, typer.Argument(metavar="[RUN]", help="A run id, or latest.")]
