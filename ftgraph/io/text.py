"""Turning a file into text, however it was saved."""

from __future__ import annotations

import codecs
import contextlib
import locale
import os
import re
from collections.abc import Iterator
from contextvars import ContextVar

from ftgraph.errors import FormatError, warn
from ftgraph.io import limits

Path = str | os.PathLike[str]
_paths_read: ContextVar[list[Path]] = ContextVar("paths_read")
_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ADVICE = "save the file as UTF-8, or state its encoding, as in encoding='cp932'"
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")


def suffix_of(path: object, usage: str = "") -> str:
    """Return a file's suffix in lower case. ``usage`` is the call, for one whose arguments are swapped."""
    if not isinstance(path, str | os.PathLike):
        raise FormatError(f"Expected the name of a file, not {type(path).__name__}. The call is {usage}.")
    return os.path.splitext(path)[1].lower()


@contextlib.contextmanager
def files_read() -> Iterator[list[Path]]:
    """Collect the paths of the files that are read meanwhile, included ones too."""
    paths: list[Path] = []
    token = _paths_read.set(paths)
    try:
        yield paths
    finally:
        _paths_read.reset(token)


@contextlib.contextmanager
def stated_encoding(encoding: str | None, path: Path) -> Iterator[None]:
    """Decode the files that are read meanwhile, included ones too, with the encoding that the user stated."""
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise FormatError(
            f"The encoding {encoding!r} is unknown. Use a name such as 'utf-8', 'cp1251' or 'shift_jis'.",
            path,
        ) from None
    token = _encoding.set(encoding)
    try:
        yield
    finally:
        _encoding.reset(token)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise a FormatError that says why not."""
    try:
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            # A pipe or a device has no size, and may have no end.
            data = b"" if size > limits.MAX_FILE_BYTES else stream.read((size or limits.MAX_FILE_BYTES) + 1)
    except FileNotFoundError:
        raise FormatError("There is no such file. Check its name and folder.", path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FormatError(f"The file cannot be read: {reason}.", path) from error
    limits.check_limit(max(size, len(data)), limits.MAX_FILE_BYTES, "bytes", path)
    _paths_read.get([]).append(path)
    return data


def read_text(path: Path) -> str:
    """Return a file's text, with a line feed for every kind of line end."""
    data = read_bytes(path)
    if data.startswith(b"PK\3\4"):
        raise FormatError(
            "This is a zip archive, not text. Unpack it, or name it .xlsx if it is a workbook.", path, 1
        )
    # Old Windows tools end a file with Ctrl-Z, and some add a second byte-order mark.
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    if not text or text.isspace():
        raise FormatError("The file is empty.", path, 1)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError("The file holds binary data. Save it as UTF-8 text.", path, line)
    return text


def _decode(data: bytes, path: Path) -> str:
    # A byte-order mark is certain, and one stated encoding may have to serve several files.
    if (stated := _encoding.get()) and not data.startswith((codecs.BOM_UTF8, *dict(_MARKS))):
        try:
            return data.decode(stated)
        except ValueError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise FormatError(
                f"The text is not valid {stated}. State the encoding in which the file was saved.", path, line
            ) from None
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(wide, "replace").count("\n") + 1
            raise FormatError(f"The {wide.upper()} text is damaged. Save it again.", path, line) from None
    if declared := _DECLARATION.match(data):
        # An editor that changes the encoding leaves the declaration as it was, so it may be wrong.
        with contextlib.suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
            if text.lstrip().startswith("<?xml"):
                return text
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Windows programs save in the machine's own code page.
    local = re.fullmatch(r"cp(874|9\d\d|125\d)", locale.getencoding())
    page = local[1] if local else "1252"
    try:
        if page != "1252":
            text = data.decode(f"cp{page}")
        else:
            # Byte by byte, so that one letter pasted into a UTF-8 file does not spoil all the others.
            text = re.sub(
                "[\udc80-\udcff]+",
                lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
                data.decode("utf-8", "surrogateescape"),
            )
    except UnicodeDecodeError:
        raise FormatError(f"The text is in an unknown encoding. To read it, {_ADVICE}.", path, line) from None
    warn(
        f"{path}, line {line}: Text that is not UTF-8 was read as Windows-{page}. If names or labels "
        f"look wrong, {_ADVICE}."
    )
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first two letters give the encoding away.
    shape = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(shape)
