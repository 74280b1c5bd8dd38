"""Recursion to any depth."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

Call = Generator[Any, Any, Any]


def unwind(call: Call) -> Any:
    """Run a generator that yields its recursive calls and is sent their results."""
    stack, result = [call], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result
