"""ArviZ data as the bytes of a netCDF file, the same under every version of ArviZ."""

import io
from typing import Any

import xarray as xr

from circtrees.bayes._compat import from_groups, groups_of
from circtrees.errors import InputError

MOST_WRITTEN = 1_000_000
"""A larger group of values for each draw and row is left out. A result can compute it again."""
_BY_ROW = ("log_likelihood", "posterior_predictive", "prior_predictive")


def to_bytes(idata: Any) -> bytes:
    """A netCDF4 file with one group for each of ArviZ's, which `az.from_netcdf` reads."""
    groups = groups_of(idata)
    for name in _BY_ROW:
        if sum(v.size for v in groups.get(name, {}).values()) > MOST_WRITTEN:
            del groups[name]
    buffer = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


def from_bytes(data: bytes) -> Any:
    """Read what `to_bytes` wrote, wholly into memory."""
    try:
        with xr.open_datatree(io.BytesIO(data), engine="h5netcdf") as tree:
            groups = {name: group.load().drop_encoding() for name, group in groups_of(tree).items()}
    except (OSError, ValueError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(
            f"The posterior's draws are not a whole netCDF file ({error}). Save the model again."
        ) from error
    return from_groups(groups)
