"""Reading Cypher as text: where its strings and comments are, and what a user's query may hold.

The databases refuse writes by themselves. They do not refuse files or procedures, so those are
stopped here.
"""

import re
from collections.abc import Mapping

from pmuplace.errors import InputError

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`"""
_SET_APART = re.compile(rf"(?P<quoted>{_QUOTED})|//[^\r\n]*|/\*.*?\*/", re.DOTALL)
_OPENING = re.compile(r"\s*(MATCH|OPTIONAL|WITH|UNWIND|RETURN|CALL)\b", re.IGNORECASE)
_FILES = re.compile(r"LOAD\W+(FROM|CSV|WITH\W+HEADERS)\b", re.IGNORECASE)
_PROCEDURE = re.compile(r"(?<![\w.$:])[\d.]*CALL\b(?!\s*[{(:])", re.IGNORECASE)
_WRITES = re.compile(
    r"(?<![\w.$:])(CREATE|MERGE|SET|DELETE|REMOVE|FOREACH|DROP|COPY)\b(?=\s*\(|\s+(?!AS\b)[\w`])",
    re.IGNORECASE,
)
_READ_ONLY = "A query can only read the graph, so"


def without_comments(cypher: str) -> str:
    """Blank the comments out, leaving everything else on its line and in its column."""
    return _SET_APART.sub(lambda m: m["quoted"] or re.sub(r"[^\r\n]", " ", m[0]), cypher)


def code_of(cypher: str) -> str:
    """Blank out the comments and the insides of strings and quoted names."""
    return re.sub(
        _QUOTED,
        lambda m: m[0][0] + " " * (len(m[0]) - 2) + m[0][-1],
        without_comments(cypher),
        flags=re.DOTALL,
    )


def split(cypher: str) -> list[str]:
    """The statements of a script, without their comments."""
    text = without_comments(cypher)
    spans = (m.span() for m in re.finditer(r"[^;]+", code_of(text)))
    return [part for start, end in spans if (part := text[start:end].rstrip())]


def parameters(cypher: str) -> set[str]:
    return set(re.findall(r"\$(\w+)", code_of(cypher)))


def substitute(cypher: str, literals: Mapping[str, str]) -> str:
    """Put text in the place of parameters."""
    for found in reversed(list(re.finditer(r"\$(\w+)", code_of(cypher)))):
        cypher = cypher[: found.start()] + literals.get(found[1], found[0]) + cypher[found.end() :]
    return cypher


def is_write(statement: str) -> bool:
    return bool(_WRITES.search(code_of(statement)))


def read_only(cypher: str) -> str:
    """Return the one statement to send, or refuse a query that does more than read the graph."""
    # Neo4j decodes these before it looks for quotes or keywords.
    if re.search(r"(?<!\\)(\\\\)*\\u", cypher, re.IGNORECASE):
        raise InputError(
            "A query cannot hold a \\u escape. Type the character itself, or pass the text as a "
            "parameter."
        )
    found = split(cypher)
    if len(found) != 1:
        raise InputError(f"A query is one Cypher statement, not {len(found)}. Give exactly one.")
    code = code_of(found[0])
    if _FILES.search(code):
        raise InputError(f"{_READ_ONLY} it cannot load a file. Use `pmuplace ingest` for grids.")
    if _PROCEDURE.search(code):
        raise InputError(f"{_READ_ONLY} it cannot CALL a procedure. Use MATCH and RETURN.")
    if write := _WRITES.search(code):
        raise InputError(
            f"{_READ_ONLY} it cannot hold {write[1].upper()}. Use ingest, solve and delete to "
            "change the store."
        )
    if not _OPENING.match(code):
        raise InputError(
            f"{_READ_ONLY} it must begin with MATCH, OPTIONAL MATCH, WITH, UNWIND or RETURN, "
            f"not with {found[0].split()[0][:40]}."
        )
    return found[0]
