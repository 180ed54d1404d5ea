"""A text file, plain or gzipped and in any usual encoding, as blocks of whole lines in UTF-8."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from simharq_analysis.support.errors import InputError
from simharq_analysis.support.text import GUESSED_ENCODING, candidate_encodings

MOST_BYTES = 2**31
LONGEST_LINE = 2**17
_BLOCK = 2**23
_NOT_TEXT = "it is truncated, or not text in UTF-8, UTF-16 or Windows-1252"
_ARCHIVES = {
    b"PK\3\4": "a workbook or an archive; save the sheet as CSV",
    b"\xfd7zXZ\0": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
}


class TextFile:
    def __init__(self, path: Path, most_bytes: int | None = None) -> None:
        self._path, self._most_bytes = path, most_bytes or MOST_BYTES
        self.encoding_is_guessed = False

    def blocks(self) -> Iterator[bytes]:
        """Lines end in a line feed, but for the last if the file's did not."""
        rest = b""
        for data in self._unified():
            data = rest + data
            end = data.rfind(b"\n") + 1
            # A quoted cell may hold a line break.
            if b'"' in data and data.count(b'"', 0, end) % 2 and len(data) < 2 * _BLOCK:
                end = 0
            if end:
                yield self._in_utf_8(data[:end])
            rest = data[end:]
            if len(rest) > 3 * _BLOCK:
                raise InputError("a line is too long, or not text")
        if rest:
            yield self._in_utf_8(rest)

    def _unified(self) -> Iterator[bytes]:
        """With one byte for each ASCII character, and one kind of line ending."""
        decoder, after_return = None, False
        try:
            for number, data in enumerate(self._unpacked()):
                if not number:
                    for mark in filter(data.startswith, _ARCHIVES):
                        raise InputError(f"it is {_ARCHIVES[mark]}")
                    if (encoding := candidate_encodings(data)[0]) != "utf-8":
                        decoder = codecs.getincrementaldecoder(encoding)()
                data = decoder.decode(data).encode() if decoder else data
                data, after_return = data.removeprefix(b"\n" * after_return), data.endswith(b"\r")
                yield data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(_NOT_TEXT) from None

    def _unpacked(self) -> Iterator[bytes]:
        self._require_room(self._path.stat().st_size, "it is")
        with self._path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            size = 0
            try:
                while data := source.read(_BLOCK):
                    size += len(data)
                    self._require_room(size, "what it unpacks to is")
                    yield data
            except (EOFError, gzip.BadGzipFile, zlib.error):
                raise InputError("its gzip packing is truncated or damaged") from None

    def _require_room(self, size: int, subject: str) -> None:
        if size > self._most_bytes:
            most = self._most_bytes
            limit = f"{most >> 30} GiB" if most >> 30 else f"{most / 2**20:g} MiB"
            raise InputError(f"{subject} above the size limit of {limit} for CSV; use Parquet")

    def _in_utf_8(self, data: bytes) -> bytes:
        try:
            if not data.isascii():
                data.decode()
        except UnicodeError:
            self.encoding_is_guessed = True
            try:
                return data.decode(GUESSED_ENCODING).encode()
            except UnicodeError:
                raise InputError(_NOT_TEXT) from None
        return data
