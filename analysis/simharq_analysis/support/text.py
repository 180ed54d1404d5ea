"""Text files in the encodings that editors and spreadsheets write."""

import codecs

from simharq_analysis.support.errors import InputError

GUESSED_ENCODING = "cp1252"
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def candidate_encodings(start: bytes) -> tuple[str, ...]:
    """The encodings to try, in order, on a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2:
        return ("utf-16-le",)
    if even.count(0) > len(even) / 2:
        return ("utf-16-be",)
    return ("utf-8", GUESSED_ENCODING)


def decode(data: bytes) -> str:
    """The text of a file, with every line ending turned into a line feed."""
    for encoding in candidate_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("it is not text in UTF-8, UTF-16 or Windows-1252, or it is truncated")
