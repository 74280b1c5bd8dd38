"""numba's cache on disk, made safe: whatever is wrong with it costs a compilation and nothing else.

This module imports numba, so it is itself imported only when a kernel is first compiled.
"""

# mypy: allow-untyped-calls
from __future__ import annotations

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

from numba.core import caching, serialize


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each data file says what it holds and has a checksum, since damaged machine code would still be run."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling garbage can raise anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._version, self._source_stamp, key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        if checksum != zlib.crc32(content):
            return None
        # The index is written first. If the disk then fills up, it names a file of older code.
        *label, data = pickle.loads(content)
        return data if label == [self._version, self._source_stamp, key] else None


class ForgivingCache(caching.FunctionCache):
    """A cache in which a failure to read is a miss, and a failure to write is ignored."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        super().__init__(kernel)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()  # this imports much of numba, and its failure is no fault of the cache
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)
