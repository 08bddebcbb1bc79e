"""The one rule for telling a text's encoding, for studies and data alike."""

import codecs
import re
from collections.abc import Iterable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Accented letters and typographic marks in UTF-8. As Windows-1252 they would spell nonsense such as 'Ã¤'.
_SURELY_UTF8 = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")


def marked_encoding(start: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def unmarked_encoding(chunks: Iterable[bytes]) -> str:
    """UTF-8 if it all is, else Windows-1252. A mixture stays UTF-8, and so fails at the line that is not."""
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    for chunk in chunks:
        if not chunk.isascii() and _SURELY_UTF8.search(chunk):
            return "utf-8"
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            is_utf8 = False
    return "utf-8" if is_utf8 and not decoder.getstate()[0] else "cp1252"
