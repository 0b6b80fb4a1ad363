"""Operations on Arrow columns of text. Each first tries to show cheaply that it has no work."""

import unicodedata
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from circtrees._types import BoolArray

pc: Any = pyarrow.compute  # Its functions are made at run time.

PROBE = 200


def mask(flags: pa.ChunkedArray) -> BoolArray:
    return pc.fill_null(flags, False).to_numpy(zero_copy_only=False)


def matches(text: pa.ChunkedArray, pattern: str) -> BoolArray:
    return mask(pc.match_substring_regex(text, pattern))


def _chunks(text: pa.ChunkedArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    width = np.int64 if text.type == pa.large_string() else np.int32
    for chunk in text.chunks:
        _, offsets, data = chunk.buffers()
        if len(chunk) and data is not None:
            edges = np.frombuffer(offsets, width, len(chunk) + 1, chunk.offset * width().itemsize)
            yield edges, np.frombuffer(data, np.uint8)


def contents(text: pa.ChunkedArray) -> Iterator[np.ndarray]:
    """The bytes of all the cells, in pieces that are not empty."""
    return (data[edges[0] : edges[-1]] for edges, data in _chunks(text) if edges[-1] > edges[0])


def is_ascii(text: pa.ChunkedArray) -> bool:
    return all(part.max() < 128 for part in contents(text))


def trimmed(text: pa.ChunkedArray) -> pa.ChunkedArray:
    for edges, data in _chunks(text):
        # As signed numbers, the bytes of spaces and of all that is not ASCII are the lowest.
        signed = data.view(np.int8)
        if edges[-1] > edges[0] and signed[edges[0] : edges[-1]].min() <= ord(" "):
            ends = (signed.take(at, mode="clip") for at in (edges[:-1], edges[1:] - 1))
            if any(end.min() <= ord(" ") for end in ends):
                return pc.utf8_trim_whitespace(text)
    return text


def composed(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """macOS stores an accent apart from its letter; both spellings are one label."""
    if is_ascii(text):
        return text
    spelled = pc.unique(text).drop_null()
    words = [unicodedata.normalize("NFC", word) for word in spelled.to_pylist()]
    if words == spelled.to_pylist():
        return text
    return pc.take(pa.array(words, text.type), pc.index_in(text, spelled))


def spread(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """A few hundred cells, from several places."""
    starts = np.linspace(0, len(text), 10, endpoint=False, dtype=int)
    pieces = (
        [text[start : start + PROBE // 10] for start in starts] if len(text) > PROBE else [text]
    )
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], text.type)


def without(text: pa.ChunkedArray, gone: Any) -> pa.ChunkedArray:
    """The column with some cells made missing."""
    return pc.if_else(gone, pa.scalar(None, text.type), text)


def without_words(text: pa.ChunkedArray, words: Collection[str]) -> pa.ChunkedArray:
    lengths = pc.min_max(pc.binary_length(text)).as_py()
    if not any((lengths["min"] or 0) <= len(w.encode()) <= (lengths["max"] or 0) for w in words):
        return text
    found = pc.is_in(text, pa.array(list(words), text.type))
    return without(text, found) if pc.any(found).as_py() else text


def cast(text: pa.ChunkedArray) -> np.ndarray | None:
    """The column as numbers, if every cell is plainly one."""
    probe = spread(text)
    for kind in (pa.int64(), pa.float64()):
        try:
            # A cast that fails is slow, so it is first tried on a few cells.
            probe.cast(kind)
            numbers = text.cast(kind).to_numpy()
        except pa.ArrowInvalid:
            continue
        # Arrow would also take the labels 0x1F and 705e6036, and round a long identifier.
        if kind == pa.int64() and matches(probe, "[xX]").any():
            return None
        if numbers.dtype.kind == "f" and (np.abs(numbers) >= 2.0**53).any():
            return None
        return numbers
    return None
