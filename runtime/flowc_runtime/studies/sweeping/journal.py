"""The finished points of a sweep, kept in an SQLite file so that no kind of interruption loses them."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from flowc.diagnostics import FlowError, error

from flowc_runtime.studies.summaries import SolveSummary

_APPLICATION = int.from_bytes(b"flow", "big")
_TABLES = f"""
    BEGIN EXCLUSIVE;
    PRAGMA application_id = {_APPLICATION};
    CREATE TABLE IF NOT EXISTS points (sweep TEXT, point INTEGER, finding TEXT, start BLOB, PRIMARY KEY (sweep, point));
    CREATE TABLE IF NOT EXISTS files (sweep TEXT, path TEXT, digest TEXT, PRIMARY KEY (sweep, path));
    COMMIT;
"""


@dataclass
class Journal:
    """The finished points of one sweep, and the starts that they give their neighbours."""

    database: sqlite3.Connection
    sweep: str
    """The fingerprint under which points are filed, so that a mistyped command neither reuses nor destroys them."""
    summaries: dict[int, SolveSummary] = field(default_factory=dict)
    """Of the points that were loaded or recorded."""
    failed: int = 0
    """How many of those have no answer."""
    is_spent: bool = False
    """The file is to go when it is closed."""

    def load(self) -> None:
        """Reads the points that an earlier run finished."""
        for point, text in self.database.execute("SELECT point, finding FROM points WHERE sweep = ?", (self.sweep,)):
            self._remember(point, SolveSummary(**json.loads(text)))

    def is_empty(self) -> bool:
        """Tells whether the file holds no point of any sweep."""
        return self.database.execute("SELECT 1 FROM points LIMIT 1").fetchone() is None

    def start(self, point: int) -> bytes | None:
        """Returns the start that a finished point gives its neighbours."""
        query = "SELECT start FROM points WHERE sweep = ? AND point = ?"
        start: bytes | None = self.database.execute(query, (self.sweep, point)).fetchone()[0]
        return start

    def record(self, point: int, summary: SolveSummary, start: bytes | None, spent: Iterable[int]) -> None:
        """Stores a finished point, and forgets the starts of the `spent` points, which no point needs any more."""
        with self.database as database:
            row = (self.sweep, point, json.dumps(asdict(summary)), start)
            database.execute("INSERT INTO points VALUES (?, ?, ?, ?)", row)
            query = "UPDATE points SET start = NULL WHERE sweep = ? AND point = ?"
            database.executemany(query, ((self.sweep, each) for each in spent))
        self._remember(point, summary)

    def files(self) -> dict[str, str]:
        """Returns the digests of files that only some points read, which the fingerprint cannot cover."""
        rows = self.database.execute("SELECT path, digest FROM files WHERE sweep = ?", (self.sweep,))
        return {json.loads(path): digest for path, digest in rows}

    def record_files(self, digests: Mapping[str, str]) -> None:
        """Stores the digests of files that a point reads."""
        with self.database as database:
            rows = ((self.sweep, json.dumps(path), digest) for path, digest in digests.items())
            database.executemany("INSERT OR REPLACE INTO files VALUES (?, ?, ?)", rows)

    def clear(self) -> None:
        """Deletes this sweep's points and digests from the file."""
        with self.database as database:
            database.execute("DELETE FROM points WHERE sweep = ?", (self.sweep,))
            database.execute("DELETE FROM files WHERE sweep = ?", (self.sweep,))

    def _remember(self, point: int, summary: SolveSummary) -> None:
        self.summaries[point] = summary
        if not summary.has_answer:
            self.failed += 1


def journal_path(output: Path) -> Path:
    """Returns where the journal of a sweep with this output is kept."""
    return output.with_name(f"{output.name}.resume")


@contextmanager
def open_journal(path: Path | None, sweep: str) -> Iterator[Journal]:
    """Opens a journal, and locks it while it is open. With no path, it lasts only that long."""
    try:
        with closing(sqlite3.connect("" if path is None else path.absolute(), timeout=0)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            (owner,) = database.execute("PRAGMA application_id").fetchone()
            (pages,) = database.execute("PRAGMA page_count").fetchone()
            if owner != _APPLICATION and (pages or (path and path.stat().st_size)):
                raise _in_the_way(path)
            database.executescript(_TABLES)
            journal = Journal(database, sweep)
            try:
                yield journal
            finally:
                journal.is_spent = journal.is_spent or journal.is_empty()
                database.close()
                if path and journal.is_spent:
                    with suppress(OSError):
                        path.unlink()
    except sqlite3.Error as caught:
        name = getattr(caught, "sqlite_errorname", "")
        if name == "SQLITE_BUSY":
            raise error(f"another sweep is running with `{path}`", hint="wait for it, or name another output") from None
        if name in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise _in_the_way(path) from None
        raise error(f"cannot keep the sweep's progress in `{path or 'a temporary file'}`: {caught}") from None


def _in_the_way(path: Path | None) -> FlowError:
    return error(f"`{path}` is damaged, or is not the progress of a sweep", hint="move it away to start afresh")
