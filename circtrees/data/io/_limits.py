"""How large a file may be. Each limit is far above real use, and is checked before the work."""

from circtrees.errors import InputError

MAX_COLUMNS = 20_000
MAX_LINE = 4 << 20
MAX_CELLS = 500_000_000
MAX_UNPACKED = 4 << 30
MAX_EXPANSION = 200
"""How many times its size a compressed file may unpack to, once past `ALWAYS_UNPACKED`."""
ALWAYS_UNPACKED = 32 << 20


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"It has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Put each observation in a row, and keep only the columns that you need."
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"It has more than {MAX_CELLS:,} cells, which is the limit. "
            "Keep only the rows and columns that you need."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED:
        limit = f"{MAX_UNPACKED >> 30} GiB"
    elif unpacked > max(ALWAYS_UNPACKED, MAX_EXPANSION * packed):
        limit = f"{MAX_EXPANSION} times its size"
    else:
        return
    raise InputError(
        f"It unpacks to more than {limit}, which is the limit. If that is as it should be, "
        "store it without compression."
    )
