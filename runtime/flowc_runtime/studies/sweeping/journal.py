"""The finished points of a sweep, kept in an SQLite file so that no kind of interruption loses them."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from flowc.diagnostics import FlowError, error

from flowc_runtime.studies.summaries import Record

_APPLICATION = int.from_bytes(b"flow", "big")
_TABLES = f"""
    BEGIN EXCLUSIVE;
    PRAGMA application_id = {_APPLICATION};
    CREATE TABLE IF NOT EXISTS points (sweep TEXT, point INTEGER, finding TEXT, start BLOB, PRIMARY KEY (sweep, point));
    CREATE TABLE IF NOT EXISTS files (sweep TEXT, path TEXT, digest TEXT, PRIMARY KEY (sweep, path));
    COMMIT;
"""


class Journal:
    """Points are filed under their sweep's fingerprint, so a mistyped command neither reuses nor destroys them."""

    def __init__(self, database: sqlite3.Connection, sweep: str) -> None:
        self._database = database
        self._sweep = sweep
        self.is_spent = False
        """The file is to go when it is closed."""

    def findings(self) -> dict[int, Record]:
        rows = self._database.execute("SELECT point, finding FROM points WHERE sweep = ?", (self._sweep,))
        return {point: Record(**json.loads(text)) for point, text in rows}

    def is_empty(self) -> bool:
        return self._database.execute("SELECT 1 FROM points LIMIT 1").fetchone() is None

    def start(self, point: int) -> bytes | None:
        query = "SELECT start FROM points WHERE sweep = ? AND point = ?"
        start: bytes | None = self._database.execute(query, (self._sweep, point)).fetchone()[0]
        return start

    def record(self, point: int, finding: Record, start: bytes | None, spent: Iterable[int]) -> None:
        """Also forgets the starts of the `spent` points, which no point needs any more."""
        with self._database as database:
            row = (self._sweep, point, json.dumps(asdict(finding)), start)
            database.execute("INSERT INTO points VALUES (?, ?, ?, ?)", row)
            query = "UPDATE points SET start = NULL WHERE sweep = ? AND point = ?"
            database.executemany(query, ((self._sweep, each) for each in spent))

    def files(self) -> dict[str, str]:
        """The digests of files that only some points read, which the fingerprint cannot cover."""
        rows = self._database.execute("SELECT path, digest FROM files WHERE sweep = ?", (self._sweep,))
        return {json.loads(path): digest for path, digest in rows}

    def record_files(self, digests: Mapping[str, str]) -> None:
        with self._database as database:
            rows = ((self._sweep, json.dumps(path), digest) for path, digest in digests.items())
            database.executemany("INSERT OR REPLACE INTO files VALUES (?, ?, ?)", rows)

    def clear(self) -> None:
        with self._database as database:
            database.execute("DELETE FROM points WHERE sweep = ?", (self._sweep,))
            database.execute("DELETE FROM files WHERE sweep = ?", (self._sweep,))


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.resume")


@contextmanager
def open_journal(path: Path | None, sweep: str) -> Iterator[Journal]:
    """Locked while it is open. With no path, it lasts only that long."""
    try:
        with closing(sqlite3.connect("" if path is None else path.absolute(), timeout=0)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            owner, pages = (
                database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "page_count")
            )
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
