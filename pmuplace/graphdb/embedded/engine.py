"""The embedded database: one Ladybug file, opened for each transaction under a file lock.

The file is never changed in place. A writer works on a copy and renames it over the original,
because Ladybug cannot always reopen a file whose writer was killed while it committed.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import ladybug
from filelock import FileLock, Timeout

from pmuplace.errors import UnavailableError
from pmuplace.graphdb.embedded.transaction import EmbeddedTransaction
from pmuplace.graphdb.engine import T, Transaction, statements

LOCK_SECONDS = 600
# Left alone, Ladybug reserves 8 TB of address space and most of the machine's memory.
BUFFER_BYTES = 2**30
GROWTH_BYTES = 2**30
# A smaller file is not worth the time that it takes to join its free space.
TIDY_BYTES = 2**24
_MAGIC = b"LBUG"
_SCHEMA = statements("schema_embedded")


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
        with self._failures(), ExitStack() as stack:
            if exists := self._exists():
                stack.enter_context(self._locked(required=False))
            return work(EmbeddedTransaction(self._view(stack, exists)))

    def write(self, work: Callable[[Transaction], T]) -> T:
        draft = self._beside(".draft") / "store"
        with self._failures(), self._locked(required=True):
            try:
                with ExitStack() as stack:
                    view = self._view(stack, self._exists())
                    tx = EmbeddedTransaction(view, lambda: self._begin(stack, draft))
                    outcome = work(tx)
                    if tx.has_written:
                        tx.run("COMMIT; CHECKPOINT")
                if tx.has_written:
                    self._publish(draft)
                return outcome
            finally:
                shutil.rmtree(draft.parent, ignore_errors=True)

    def close(self) -> None:
        """Nothing stays open between transactions."""

    def _view(self, stack: ExitStack, exists: bool) -> ladybug.Connection:
        connection = connect_to_read(stack, self._file if exists else None)
        if not EmbeddedTransaction(connection).run(_SCHEMA["is_store"]):
            raise self._foreign()
        return connection

    def _begin(self, stack: ExitStack, draft: Path) -> ladybug.Connection:
        if (log := self._beside(".wal")).exists():
            raise UnavailableError(
                f"Another program is writing to the store {self.location}, or has left its log "
                f"{log.name} behind. Close that program, or remove the log to drop its changes."
            )
        if self._file.exists():
            self._file.open("r+b").close()  # Renaming over a read-only file would succeed.
        shutil.rmtree(draft.parent, ignore_errors=True)
        draft.parent.mkdir()
        if exists := self._exists():
            shutil.copy(self._file, draft)
        connection = _connect(stack, draft)
        tx = EmbeddedTransaction(connection)
        # A failed draft is thrown away, and a checkpoint after a rolled-back load can crash.
        tx.run("CALL force_checkpoint_on_close = false")
        if draft.stat().st_size > TIDY_BYTES:
            tx.run(_SCHEMA["join_free_space"])
        tx.run("BEGIN TRANSACTION;" + ("" if exists else _SCHEMA["create"]))
        return connection

    def _publish(self, draft: Path) -> None:
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if self._file.exists():
            old = self._file.stat()
            draft.chmod(old.st_mode)
            for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError, AttributeError):  # Not every user or system can.
                    os.chown(draft, *owner)
        draft.replace(self._file)
        with suppress(OSError), ExitStack() as stack:  # Not every system can sync a folder.
            folder = os.open(self._file.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            os.fsync(folder)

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
        if "buffer pool is full" in str(error):
            return UnavailableError(
                f"The store {self.location} needs more memory for this than an embedded store "
                "may use, and is unchanged. Use another file for this grid, or Neo4j."
            )
        return UnavailableError(
            f"The store {self.location} cannot be used: {str(error).rstrip('.')}. Check the "
            "permissions and the free disk space, or if the file is damaged import a backup into "
            "a new store."
        )

    def _foreign(self) -> UnavailableError:
        return UnavailableError(
            f"{self.location} is not a pmuplace store, and was left as it is. Give another --db."
        )


def connect_to_read(stack: ExitStack, file: Path | None) -> ladybug.Connection:
    """A connection that cannot write: to a file, or with None to an empty store in memory."""
    if file:
        return _connect(stack, file, read_only=True)
    connection = _connect(stack, None)
    EmbeddedTransaction(connection).run(_SCHEMA["create"] + "BEGIN TRANSACTION READ ONLY")
    return connection


def _connect(stack: ExitStack, file: Path | None, *, read_only: bool = False) -> ladybug.Connection:
    size = file.stat().st_size if file and file.exists() else 0
    database = ladybug.Database(
        file,
        read_only=read_only,
        buffer_pool_size=BUFFER_BYTES,
        max_db_size=1 << (2 * size + GROWTH_BYTES).bit_length(),
        max_num_threads=1,
    )
    return stack.enter_context(ladybug.Connection(stack.enter_context(database)))
