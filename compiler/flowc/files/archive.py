"""Checks that a workbook is a zip archive of bearable size, before any of it is parsed."""

from __future__ import annotations

import copy
import re
import zipfile
from collections.abc import Iterator

from flowc import limits
from flowc.files.cells import TableFile

_CHUNK = 1 << 20
_CELL = re.compile(rb"<(?:x:)?c[ />]")
_TAGS_PER_CELL = 5


def check_archive(archive: zipfile.ZipFile, file: TableFile) -> None:
    """Refuses an archive that unpacks to too many bytes, cells or XML tags, or that declares XML entities."""
    limit = limits.WORKBOOK_UNPACKED_BYTES
    too_large = file.error(f"unpacks to more than the limit of {limit:,} bytes")
    if sum(part.file_size for part in archive.infolist()) > limit:
        raise too_large
    size = cells = tags = 0
    for part in archive.infolist():
        # openpyxl makes a large object of each style.
        weight = 20 if part.filename.endswith(("styles.xml", "workbook.xml", ".rels", "].xml")) else 1
        for chunk in _unpack(archive, part):
            size += len(chunk)
            if size > limit:
                raise too_large
            if b"<!ENTITY" in chunk:
                raise zipfile.BadZipFile("it declares XML entities")
            if "worksheets/" in part.filename:
                cells += len(_CELL.findall(chunk))
            tags += weight * (chunk.count(b"<") - chunk.count(b"</"))
            file.check_size(max(cells, tags / _TAGS_PER_CELL))


def _unpack(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """All that the part really holds, whatever size it declares."""
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("it is compressed in a way that spreadsheets do not use")
    unbounded = copy.copy(part)
    unbounded.file_size = 2 * limits.WORKBOOK_UNPACKED_BYTES + _CHUNK
    with archive.open(unbounded) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk
