"""`ct.save` and `ct.load`."""

import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from circtrees._files import atomic, check_writable
from circtrees.errors import InputError
from circtrees.storage import _document as document
from circtrees.storage._codec import Decoder, Encoder
from circtrees.storage._kinds import kind_of
from circtrees.storage.migrations._from_1 import from_1
from circtrees.storage.migrations._from_2 import from_2
from circtrees.storage.migrations._nodes import each_record

_MIGRATIONS = {1: from_1, 2: from_2}
"""For each earlier version, the function that turns one of its records into the next's."""
_ALWAYS_UNPACKED = 256 << 20
_MOST_EXPANSION = 300


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Save a fitted model or any other result, so that `load` gives the same predictions.

    The file is versioned JSON with a checksum, and holds no pickle. It is written whole or not at
    all, and replaces any file of that name. Models other than a tree keep the training rows that
    they use, so share their files only where you could share the data.

    Parameters
    ----------
    model : object
        A fitted tree, forest, regression, distribution, density, test or posterior.
    path : str or path-like
        The file to write, such as "model.json". A posterior saved under a name that ends in ".nc"
        is a netCDF file, which ArviZ opens too.

    Raises
    ------
    InputError
        If the file cannot be written, or the model is of a kind that cannot be saved. Save a
        `CircularRegressor` with `joblib.dump`.

    See Also
    --------
    circtrees.load : Read the file back.

    Examples
    --------
    >>> import pathlib
    >>> import tempfile
    >>> import circtrees as ct
    >>> fit = ct.fit_distribution([350, 10, 20, 355, 5, 40], unit="degrees")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ct.save(fit, pathlib.Path(folder, "fit.json"))
    ...     print([file.name for file in pathlib.Path(folder).iterdir()])
    ['fit.json']
    """
    if type(model).__name__ == "CircularRegressor":
        raise InputError(
            "A CircularRegressor holds another library's regressor, which this format cannot "
            "store. Save it with pickle or joblib.dump, and load only files that you trust."
        )
    model = getattr(model, "_summaries", model)  # The table of `describe` is saved as its record.
    if kind_of(model) is None or not isinstance(path, str | os.PathLike):
        raise InputError(
            "Pass a fitted model and then a file's name, as in ct.save(tree, 'model.json'); got "
            f"{type(model).__name__} and {type(path).__name__}."
        )
    check_writable(path)
    encoder = Encoder()
    try:
        stored = document.Document(encoder.encode(model), encoder.draws)
    except InputError as error:
        raise InputError(f"Cannot save this {type(model).__name__}: {error}") from error
    netcdf = Path(path).suffix.lower() in (".nc", ".nc4", ".netcdf")
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.writelines(document.pieces(stored, netcdf=netcdf))


def load(path: str | os.PathLike[str]) -> Any:
    """Load what `save` wrote, in this release or an earlier one.

    No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    object
        The model or result, of the class that was saved.

    Raises
    ------
    InputError
        If the file cannot be read, is cut short or altered, or is in a newer format.

    See Also
    --------
    circtrees.save : Write such a file.

    Examples
    --------
    >>> import tempfile
    >>> import circtrees as ct
    >>> fit = ct.fit_distribution([350, 10, 20, 355, 5, 40], unit="degrees")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ct.save(fit, f"{folder}/fit.json")
    ...     loaded = ct.load(f"{folder}/fit.json")
    >>> loaded.params.equals(fit.params)
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Pass the name of a saved model; got {type(path).__name__}.")
    try:
        data = _contents(path)
        size, stored = len(data), document.parse(data)
        del data
        return _built(stored, max(_ALWAYS_UNPACKED, _MOST_EXPANSION * size))
    except InputError as error:
        raise InputError(f"Cannot load '{path}'. {error}") from error.__cause__
    except MemoryError:
        raise InputError(f"Cannot load '{path}'. It does not fit in memory.") from None


def _contents(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            start = file.peek(200)[:200]
            if start and not (start.startswith(document.HDF5) or b"{" in start):
                raise InputError(document.NOT_A_MODEL)
            return file.read()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{reason}. Check the name and the folder.") from error


def _built(stored: document.Document, most_bytes: int) -> Any:
    try:
        with np.errstate(all="ignore"):
            values = stored.model
            for version in range(stored.version, document.VERSION):
                values = each_record(values, _MIGRATIONS[version])
            model = Decoder(most_bytes, stored.draws).decode(values)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        zlib.error,
    ) as error:
        raise InputError(
            f"Its parts do not make a model: {str(error).rstrip('.')[:300]}. "
            "Fit and save the model anew."
        ) from error
    if kind_of(model) is None:
        raise InputError(document.NOT_A_MODEL)
    return model.table() if kind_of(model) == "description" else model
