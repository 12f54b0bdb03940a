"""Turns a file's bytes into text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(content: bytes, path: Path) -> str:
    """The text, with plain line ends."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"{path} starts as {encoding} but is damaged. Save it again as CSV UTF-8.") from None
        text = _as_windows_1252(content, path)
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_1252(content: bytes, path: Path) -> str:
    """Only the bytes that are not UTF-8, since an edited file may hold both."""
    # Western words have an accent here and there. A run of such bytes is another script, in a code page we cannot know.
    if run := re.search(rb"[\x80-\xff]{4}", content):
        line = content.count(b"\n", 0, run.start()) + 1
        raise ValueError(f"{path}, row {line}: the text is neither UTF-8 nor Windows-1252. Save it again as CSV UTF-8.")
    return content.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
