"""The envelope round a stored result: its version, its checksum, and a posterior's draws."""

import base64
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from circtrees._version import __version__
from circtrees.errors import InputError

VERSION = 3

HDF5 = b"\x89HDF\r\n\x1a\n"
_OPENING = b'{"format":"circtrees",'
_DIGITS = 20
CUT_SHORT = "It is cut short or damaged. Copy it again, or fit and save the model anew."
NOT_A_MODEL = "It is not a saved model. Give a file that ct.save or --save wrote."


@dataclass(frozen=True)
class Document:
    """A result as JSON values, and the netCDF bytes of its draws if it has any."""

    model: Any
    draws: bytes | None
    version: int = VERSION


def _canonical(model: Any) -> bytes:
    return json.dumps(model, separators=(",", ":"), sort_keys=True, allow_nan=False).encode()


def _checksum(model: bytes, draws: bytes | None) -> str:
    digest = hashlib.sha256(model)
    digest.update(draws or b"")
    return digest.hexdigest()


def pieces(document: Document, *, netcdf: bool) -> Iterator[bytes]:
    """The bytes of the file. HDF5 ignores what follows its end, so the JSON can stand there."""
    model, draws = _canonical(document.model), document.draws
    head = _OPENING + (
        f'"version":{VERSION},"written_by":"{__version__}",'
        f'"sha256":"{_checksum(model, draws)}",\n"model":'
    ).encode("ascii")
    if draws is None:
        yield from (head, model, b"}\n")
    elif netcdf:
        yield from (draws, head, model, b"}\n", b"%0*d" % (_DIGITS, len(draws)))
    else:
        yield from (head, model, b',\n"draws":"', base64.b64encode(draws), b'"}\n')


def _split_netcdf(data: bytes) -> tuple[bytes, bytes]:
    if not data[-_DIGITS:].isdigit():
        raise InputError(
            "It is cut short, or is a netCDF file that ct.save did not write. Copy it again, "
            "or open it with arviz.from_netcdf."
        )
    end = int(data[-_DIGITS:])
    return data[end:-_DIGITS], data[:end]


def parse(data: bytes) -> Document:
    """Check a file's version and checksum."""
    text, draws = _split_netcdf(data) if data.startswith(HDF5) else (data, None)
    try:
        envelope = json.loads(text)
    except (ValueError, RecursionError) as error:
        ours = draws is not None or b"circtrees" in data[:200] or _OPENING.startswith(data)
        raise InputError(CUT_SHORT if ours else NOT_A_MODEL) from error
    if not isinstance(envelope, dict) or envelope.get("format") != "circtrees":
        raise InputError(NOT_A_MODEL)
    version = envelope.get("version")
    if type(version) is not int or version < 1:
        raise InputError(CUT_SHORT)
    if version > VERSION:
        raise InputError(
            f"It is in format version {version}, which is newer than version {VERSION} that this "
            "release reads. Upgrade: pip install --upgrade circtrees"
        )
    try:
        model = envelope["model"]
        draws = base64.b64decode(envelope["draws"]) if "draws" in envelope else draws
        sound = envelope["sha256"] == _checksum(_canonical(model), draws)
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(CUT_SHORT) from error
    if not sound:
        raise InputError(
            "It was altered or damaged after it was saved: its checksum does not match. Copy it "
            "again, or fit and save the model anew."
        )
    return Document(model, draws, version)
