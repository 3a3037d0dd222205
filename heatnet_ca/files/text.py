"""The one place where a file's bytes become text."""

import codecs
import logging
import re
from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.network.limits import MAX_FILE_BYTES

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive: name a workbook .xlsx, and unpack an archive",
    b"\x1f\x8b": "compressed with gzip: unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file: save it as .xlsx without a password",
    b"\x89HDF": "a NetCDF file, not text: name it .nc",
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1 if not path.is_file() else -1)
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", path) from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 10**6} MB", path)
    return data


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else Windows-1252, with a warning."""
    data = read_bytes(path)
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"is {what}", path)
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError as error:
        text = _decode_code_page(data, error, path)
    # Old Windows programs end a file with Ctrl-Z, and joined files may carry several marks.
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def _decode_code_page(data: bytes, error: UnicodeDecodeError, path: Path) -> str:
    line = data.count(b"\n", 0, error.start) + 1
    text = data.decode("cp1252", errors="replace")
    # Western words have an accent here and there. Other scripts come out as runs of them.
    garbled = re.search("\ufffd|[^\x00-\x7f]{4}|[A-Za-z][\x80-\x9f¡-¯±´-¿‚„†‡ˆ‰‹˜™›][a-z]", text)
    partly_utf8 = not data.decode("utf-8", errors="ignore").isascii()
    if garbled or partly_utf8 or error.encoding != "utf-8":
        raise InputError(f"line {line} is in an unknown text encoding: save the file as UTF-8", path)
    word = re.search(r"\w*[^\x00-\x7f]\w*", text)
    log.warning(
        "%s is not UTF-8 and was read as Windows-1252. If %r in line %d is misspelt, save it as UTF-8.",
        *(path, word and word[0], line),
    )
    return text
