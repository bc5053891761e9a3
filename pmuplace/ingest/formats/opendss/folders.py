"""Which script in a folder is the master, which builds the whole circuit."""

import re
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.files import folder_files
from pmuplace.ingest.formats.opendss import syntax
from pmuplace.ingest.formats.opendss.vocabulary import COMMANDS, full_name
from pmuplace.phrases import name_some

_MAY_MATTER = re.compile(r"^[rc]|circuit\.", re.IGNORECASE)


def find_master(folder: Path) -> tuple[Path, list[Path]]:
    """The master, and the other scripts that also lead to the circuit.

    The line 'New Circuit' may be in a part, such as a substation, so the master is the script that
    includes the others. Scripts that run studies include the master in turn, and only the customary
    names, Run and Master, tell them apart. Of several masters, such as one with solar plants and
    one without, it is the one that is called just Master or that has all the parts of the others.
    """
    outline = _Outline()
    scripts = [file for file in folder_files(folder) if file.suffix.lower() == ".dss"]
    whole = [script for script in scripts if outline.reach(script) & outline.starters]
    found = [script for script in whole if not script.name.lower().startswith("run")] or whole
    found = [script for script in found if "master" in script.name.lower()] or found
    included = {part for script in found for part in outline.parts(script)}
    found = [script for script in found if script.resolve() not in included] or found
    parts = {script: outline.parts(script) for script in found}
    fullest = [
        script
        for script in found
        if all(parts[other] and parts[other] < parts[script] for other in found if other != script)
    ]
    found = [script for script in found if script.stem.lower() == "master"] or fullest or found
    if not found:
        raise InputError(f"{folder} has no script that starts a circuit. Name the master file.")
    if len(found) > 1:
        raise InputError(
            f"{folder} has {len(found)} scripts that each build a circuit: "
            f"{name_some(script.name for script in found)}. Name one."
        )
    reached = outline.reach(found[0])
    return found[0], [script for script in whole if script.resolve() not in reached]


class _Outline:
    """Which scripts include which, and which start a circuit."""

    def __init__(self) -> None:
        self.includes: dict[Path, list[Path]] = {}
        self.starters: set[Path] = set()

    def reach(self, script: Path) -> set[Path]:
        """A script and all that it includes, however indirectly."""
        found = [script.resolve()]
        for path in found:
            if path not in self.includes:
                self._scan(path)
            found += [part for part in self.includes[path] if part not in found]
        return set(found)

    def parts(self, script: Path) -> set[Path]:
        return self.reach(script) - {script.resolve()}

    def _scan(self, path: Path) -> None:
        self.includes[path] = []
        for _, line in syntax.script_lines(path):
            words = [p.value for p in syntax.parameters(line)] if _MAY_MATTER.search(line) else []
            if len(words) < 2:
                continue
            command = full_name(words[0].lower(), "", COMMANDS)
            if command == "new" and words[1].lower().startswith("circuit."):
                self.starters.add(path)
            elif command in ("redirect", "compile") and (
                part := syntax.located_script(path.parent, words[1])
            ):
                self.includes[path].append(part.resolve())
