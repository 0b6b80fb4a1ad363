"""From a file to its bytes, unpacked, and from bytes to whole lines of UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from circtrees.data.io import _limits as limits
from circtrees.errors import InputError, cure, listing

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

BLOCK = 2 << 20
_START = 4096
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY&SY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What Western text never holds: these are how other code pages look when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0]{4}|[\ufffd¤¦¨¬¯¸ƒ†‡ˆ˜]|\d¡|[a-z][³¹¿£¥¾¼‰][a-z]")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "a netCDF or HDF5 file",
    b"CDF\x01": "a netCDF file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file",
    b"HEADER RECORD*******LIB": "a SAS transport file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"X\n\0\0\0": "an R data file",
    b"ARROW1\0": "a Feather file",
    b"SQLite format 3\0": "an SQLite database",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"GRIB\0": "a GRIB file",
}
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")


class _Metered(io.RawIOBase):
    """A stream that shows its first bytes, and reports how many it has given."""

    def __init__(self, stream: Any, check: Callable[[int], None] | None = None) -> None:
        self._stream, self._check, self.given = stream, check, 0
        self.start = self._pull(_START)
        self._ahead = io.BytesIO(self.start)

    def _pull(self, size: int) -> bytes:
        data = self._stream.read(size)
        self.given += len(data)
        if self._check:
            self._check(self.given)
        return data

    def read_ahead(self, wanted: Callable[[int], bool]) -> None:
        parts = [self._ahead.read()]
        while parts[-1] and self.given <= 2 * limits.ALWAYS_UNPACKED and wanted(self.given):
            parts.append(self._pull(BLOCK))
        self._ahead = io.BytesIO(b"".join(parts))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), BLOCK)
        data = self._ahead.read(size) or self._pull(size)
        buffer[: len(data)] = data
        return len(data)


class _Encoded:
    """An open text file as UTF-8."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._left = stream, codecs.BOM_UTF8

    def read(self, size: int) -> bytes:
        if len(self._left) < size:
            self._left += self._stream.read(size).encode(errors="replace")
        data, self._left = self._left[:size], self._left[size:]
        return data


def describe(source: Source) -> str:
    """What to call the source in a message."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else f"'{os.fspath(source)[:200]}'"
    return "the file"


def _open(source: Source, stack: ExitStack) -> Any:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table in, or give a file's name.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(f"Pass a file's name or an open file; got {type(source).__name__}.")
        return _Encoded(source) if isinstance(source.read(0), str) else source
    if re.match(r"[A-Za-z][\w+.-]+://", os.fspath(source)):
        raise InputError("Only local files are read. Download it first.")
    try:
        return stack.enter_context(Path(os.path.expanduser(source)).open("rb"))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{reason}. Check the name and the folder.") from error


@contextmanager
def opened(source: Source) -> Iterator[tuple[str, bytes, IO[bytes]]]:
    """The kind of file ("text", "excel", "parquet" or "stata"), its first bytes, and all of it."""
    with ExitStack() as stack:
        try:
            yield _unpacked(_open(source, stack), stack)
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise InputError(
                f"It is damaged or cut short ({error}). Copy or export it again."
            ) from error


def _unpacked(file: Any, stack: ExitStack) -> tuple[str, bytes, IO[bytes]]:
    at_start = getattr(file, "seekable", bool)() and file.tell() == 0
    packed = stream = _Metered(file)
    for signature, unpack in _UNPACKERS.items():
        if re.match(signature, packed.start):
            inner = stack.enter_context(unpack(io.BufferedReader(packed)))
            stream = _Metered(inner, lambda size: limits.check_unpacked(size, packed.given))
            # A file that will pass the limit is found out before time goes into parsing it.
            stream.read_ahead(lambda size: size < BLOCK * 2 or size > 20 * packed.given)
    if stream.start.startswith((b"PK\3\4", b"PAR1\x15")):
        whole = file if at_start and stream is packed else io.BytesIO(stream.readall())
        whole.seek(0)
        if stream.start.startswith(b"PAR1"):
            return "parquet", stream.start, whole
        member = _only_member(whole, stack)
        if member is None:
            return "excel", stream.start, whole
        stream = _Metered(member)
    if _STATA.match(stream.start):
        return "stata", stream.start, io.BytesIO(stream.readall())
    for signature, kind in _NOT_TABLES.items():
        if stream.start.startswith(signature):
            raise InputError(f"It is {kind}. Save the table as CSV, .xlsx or Parquet.")
    return "text", stream.start, io.BufferedReader(stream, BLOCK)


def _only_member(file: IO[bytes], stack: ExitStack) -> IO[bytes] | None:
    """The one file in a zip archive, or None if the archive is a workbook."""
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        members = [m for m in archive.infolist() if not (m.is_dir() or "__MACOSX" in m.filename)]
        limits.check_unpacked(sum(m.file_size for m in members), file.seek(0, os.SEEK_END))
        names = [member.filename for member in members]
        if "[Content_Types].xml" in names:
            return None
        if "mimetype" in names:
            raise InputError("It is an OpenDocument file. Save the table as CSV or .xlsx.")
        if len(names) != 1:
            raise InputError(f"It holds {listing(names, 5)}. Unpack the one with the table.")
        return stack.enter_context(archive.open(members[0]))
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"It cannot be unpacked ({error}). Unpack it first.") from error


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _encoding_error(line: int, data: bytes, tried: str) -> InputError:
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:100_000]).best() if data else None
    name = guess.encoding if guess else "cp1250"
    return InputError(
        f"The text {'on' if data else 'after'} line {line} is not {tried}. Name its encoding, "
        f"such as {cure(f'encoding={name!r}', f'--encoding {name}')}, or save it as UTF-8."
    )


def _western(line: bytes) -> str:
    """Windows-1252, or a mix of it with UTF-8, as in a file that two programs added to."""
    mixed = line.decode(errors="surrogateescape")
    if re.search("[\u0180-\u1fff\u2200-\udc7f\udd00-\U0010ffff]", mixed):
        return line.decode("cp1252", errors="replace")
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed
    )


def _as_utf8(block: bytes, line: int, *, or_western: bool) -> bytes:
    try:
        block.decode()
    except UnicodeDecodeError:
        pass
    else:
        return block
    lines = block.split(b"\n")
    for i, raw in enumerate(lines):
        try:
            raw.decode()
        except UnicodeDecodeError:
            text = _western(raw)
            if not or_western or _NOT_WESTERN.search(text):
                tried = "UTF-8 or Windows-1252" if or_western else "UTF-8"
                raise _encoding_error(line + i, block, tried) from None
            lines[i] = text.encode()
    return b"\n".join(lines)


def text_blocks(start: bytes, stream: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    """The text as UTF-8, in blocks of whole lines that each end in a line feed."""
    encoding = _marked_encoding(start) or encoding
    as_bytes = encoding in (None, "utf-8", "utf-8-sig")
    # Latin-1 maps bytes to themselves, which leaves the wrapper only the line endings to do.
    reader = io.TextIOWrapper(stream, "latin-1" if as_bytes else encoding, newline=None)
    line, size = 1, min(BLOCK, 1 << 16)
    try:
        while text := reader.read(size):
            size = min(BLOCK, 2 * size)
            whole = text.rfind("\n") + 1
            text += reader.readline(limits.MAX_LINE + 1 - (len(text) - whole))
            block = text.encode("latin-1" if as_bytes else "utf-8")
            if (zero := block.find(0)) >= 0:
                raise InputError(
                    f"Line {line + count_lines(block[:zero])} holds zero bytes, so the file is "
                    "damaged or is not text. Save the table as CSV, .xlsx or Parquet."
                )
            if len(text) - whole > limits.MAX_LINE:
                raise InputError(
                    f"Line {line + count_lines(block[:-1])} is longer than "
                    f"{limits.MAX_LINE >> 20} MiB, which is the limit. Put each row on a line."
                )
            if not block.isascii():
                block = block.replace(codecs.BOM_UTF8, b"")
                block = _as_utf8(block, line, or_western=encoding is None)
            if not block.endswith(b"\n"):
                block = block.removesuffix(b"\x1a") + b"\n"  # Old programs end a file with ^Z.
            yield block
            line += count_lines(block)
    except UnicodeError as error:
        raise _encoding_error(line, b"", str(encoding)) from error


def count_lines(block: bytes) -> int:
    """How many line feeds there are."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
