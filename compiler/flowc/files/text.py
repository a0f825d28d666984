"""Reads a file's text, whatever encoding an editor or a spreadsheet saved it in."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from flowc.diagnostics import Span, did_you_mean, error

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAVE_AS_UTF8 = "save it as plain text in UTF-8"


def read_text(path: Path, limit: int, named_at: Span | None = None) -> str:
    """Reads and decodes a file of at most `limit` bytes. Errors point at `named_at`, where it was asked for."""
    return decode(read_bytes(path, limit, named_at), path, named_at)


def read_bytes(path: Path, limit: int, named_at: Span | None = None) -> bytes:
    """Reads a regular file of at most `limit` bytes."""
    try:
        # Asked first, because opening a pipe waits for a writer.
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
            raise error(f"`{path}` is {what}, not a file", named_at)
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise error(f"there is no file `{path}`", named_at, _similar_file(path)) from None
    except OSError as caught:
        raise error(f"cannot read `{path}`: {(caught.strerror or str(caught)).lower()}", named_at) from None
    except ValueError:
        raise error(f"{str(path)!r} cannot be the name of a file", named_at) from None
    if len(data) > limit:
        raise error(f"`{path}` is larger than the limit of {limit:,} bytes", named_at)
    return data


def decode(data: bytes, path: Path, named_at: Span | None = None) -> str:
    """Finds the encoding of a text file, and decodes it. Every line end becomes a line feed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data)
    except UnicodeDecodeError as caught:
        if not encoding and _BINARY.search(data.decode("latin-1")):
            raise error(f"`{path}` is not a text file", named_at, _SAVE_AS_UTF8) from None
        line = data[: caught.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        problem = "is damaged, mixes encodings or is in a code page that is not western"
        raise error(f"`{path}` {problem}: line {line} cannot be read", named_at, _SAVE_AS_UTF8) from None
    # Joined files keep their marks, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if _BINARY.search(text):
        raise error(f"`{path}` is not a text file", named_at, _SAVE_AS_UTF8)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_narrow(data: bytes) -> str:
    """Decodes UTF-8, or else Windows-1252 where that is plausible."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Sound UTF-8 for a Latin letter or a symbol is no accident, and Windows-1252 would garble it.
        if re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x89][\x80-\xbf]", data):
            raise
        # Nor has a western word four accented letters in a row. In a comment, a garbled word does no harm.
        if foreign := re.search(rb"(?m)^[^#\r\n]*?[\xa1-\xff]{4}", data):
            raise UnicodeDecodeError("cp1252", data, foreign.end() - 4, foreign.end(), "another code page") from None
        return data.decode("cp1252")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of ordinary letters fall."""
    if b"\0" not in data:
        return None
    head = data[:65536]
    for encoding, zeros in (("utf-32-le", (2, 3)), ("utf-32-be", (0, 1))):
        if all(head[place::4].count(0) > 0.9 * len(head) / 4 for place in zeros):
            return encoding
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) < len(head) / 20 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _similar_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, (sibling.name for sibling in path.parent.iterdir()))
    except OSError:
        return ""
