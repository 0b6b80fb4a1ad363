"""The JSON values of a stored model."""

from collections.abc import Callable
from typing import Any

Node = dict[str, Any]


MOST_BYTES = 1 << 28
"""Of an array that a migration may unpack."""


def pop(node: Node, *keys: str) -> Node:
    return {key: node.pop(key) for key in keys}


def each_record(node: Any, change: Callable[[Node], Node]) -> Any:
    """A copy of the values, with `change` made to every record, the innermost first."""
    if isinstance(node, list):
        return [each_record(item, change) for item in node]
    if not isinstance(node, dict) or "$array" in node:
        return node
    node = {key: each_record(item, change) for key, item in node.items()}
    return change(node) if "$kind" in node else node
