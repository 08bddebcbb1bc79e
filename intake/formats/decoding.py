"""Text in any encoding, compression and line ending, as plain UTF-8 that DuckDB can stream."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from tafelwerk.intake.discovery import MAX_FILE_BYTES
from tafelwerk.recipe.encoding import marked_encoding, unmarked_encoding
from tafelwerk.recipe.errors import DataError

MAX_LINE = 100_000
_CHUNK = 1 << 22
_ALL_BUT_QUOTES_AND_NEWLINES = bytes(set(range(256)) - set(b'"\n'))


@dataclass
class PlainText:
    """UTF-8 with one kind of line end and no line of length 0, which DuckDB would drop without counting it."""

    path: Path
    encoding: str
    lines: int = 0
    has_open_quotes: bool = False


def is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def _open(path: Path) -> BinaryIO:
    return cast(BinaryIO, gzip.open(path)) if is_gzip(path) else path.open("rb")


def plain_text(path: Path, declared: str | None, scratch: Path) -> PlainText:
    """The file itself where it is plain already, or else a copy in `scratch`."""
    with _open(path) as stream:
        start = stream.read(4096)
    if not start:
        raise DataError("the file is empty")
    encoding = marked_encoding(start) or declared
    if encoding in ("utf-16", "utf-32") and not marked_encoding(start):
        raise DataError(f"the text is not {encoding}; leave out the declared encoding, or correct it")
    if encoding in (None, "utf-8") and not is_gzip(path) and (text := _if_plain(path)):
        return text
    encoding = encoding or unmarked_encoding(_byte_lines(path))
    text = PlainText(scratch / "plain.txt", encoding)
    with text.path.open("wb") as copy:
        for chunk in _decoded_lines(path, text):
            data = re.sub(r"(?m)^\n", " \n", chunk) if chunk[0] == "\n" or "\n\n" in chunk else chunk
            copy.write(_tally(data.encode(), text))
            if copy.tell() > MAX_FILE_BYTES:
                raise DataError(f"unpacked, a file is limited to {MAX_FILE_BYTES // 10**9} GB; split it")
    return text


def _byte_lines(path: Path) -> Iterator[bytes]:
    with _open(path) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk + stream.readline(MAX_LINE)


def _if_plain(path: Path) -> PlainText | None:
    text, endings = PlainText(path, "utf-8"), set()
    for chunk in _byte_lines(path):
        if b"\0" in chunk or not (chunk.isascii() or _is_utf8(chunk)):
            return None
        if b"\r" in chunk and not chunk.count(b"\r") == chunk.count(b"\r\n") == chunk.count(b"\n"):
            return None
        ending = b"\r\n" if b"\r" in chunk else b"\n"
        endings.add(ending)
        # A pattern finds an empty line in half the time that `in` takes.
        has_empty_line = chunk.removeprefix(codecs.BOM_UTF8).startswith(ending) or re.search(b"\n" + ending, chunk)
        if len(endings) > 1 or has_empty_line:
            return None
        _tally(chunk, text)
    return text


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.reason == "unexpected end of data" and len(data) > _CHUNK
    return True


def _decoded_lines(path: Path, text: PlainText) -> Iterator[str]:
    with io.TextIOWrapper(_open(path), text.encoding, errors="replace") as stream:
        while chunk := (stream.read(_CHUNK) + stream.readline(MAX_LINE)).replace("\ufeff", ""):
            for character, cause in (
                ("\ufffd", f"the text is not {text.encoding}; save it as UTF-8, or set `dialect: {{encoding: ...}}`"),
                ("\0", "a NUL byte, so this is not a text file or it is damaged; export it again"),
            ):
                if character in chunk:
                    raise DataError(f"row {text.lines + chunk.count(chr(10), 0, chunk.index(character)) + 1}: {cause}")
            yield chunk


def _tally(chunk: bytes, text: PlainText) -> bytes:
    for start in range(0, len(chunk) - MAX_LINE, MAX_LINE):
        if chunk.find(b"\n", start, start + MAX_LINE) < 0:
            row = text.lines + chunk.count(b"\n", 0, start) + 1
            raise DataError(f"row {row}: a row is limited to {MAX_LINE:,} characters")
    text.lines += chunk.count(b"\n") + (not chunk.endswith(b"\n"))
    if b'"' in chunk and b'"' in chunk.translate(None, _ALL_BUT_QUOTES_AND_NEWLINES).replace(b'""', b""):
        text.has_open_quotes = True
    return chunk
