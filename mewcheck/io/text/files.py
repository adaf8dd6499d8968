"""The one place that opens input: compression, encodings, and limits on size."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from mewcheck.errors import InputError, MewcheckError
from mewcheck.io.text.foreign import not_read, refuse_foreign_archive
from mewcheck.runtime.limits import current_limits, over_limit

_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ZIP = b"PK\x03\x04"
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_JSON_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_PYTHON_DICT = re.compile(r"[\s\[]*\{\s*('|\d+\s*:|np\.)")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("mewcheck-windows-1252", _as_windows_1252)


def inner_suffix(path: Path) -> str:
    """`.csv` for both plans.csv and plans.CSV.gz."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() if suffix in _COMPRESSED_SUFFIXES else suffix


def require_file(path: Path, limit: str) -> None:
    if not path.is_file():
        found = "is a folder or a stream, not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {found}; check the path")
    if (size := path.stat().st_size) > getattr(current_limits(), limit):
        raise over_limit(limit, f"{path} has {size:,} bytes")


class _Metered(io.RawIOBase):
    def __init__(self, source: IO[bytes], path: Path, limit: str) -> None:
        self._source, self._path, self._limit = source, path, limit
        self._left = getattr(current_limits(), limit)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            chunk = self._source.read(len(buffer))
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise truncated(self._path, str(error)) from None
        self._left -= len(chunk)
        if self._left < 0:
            raise over_limit(self._limit, f"{self._path} decompresses to a size")
        buffer[: len(chunk)] = chunk
        return len(chunk)


def truncated(path: Path, detail: str) -> InputError:
    return InputError(f"{path} is truncated or damaged ({detail}); copy or export it again")


@contextmanager
def open_bytes(path: Path, limit: str) -> Iterator[io.BufferedReader]:
    """The file's content, decompressed if its first bytes say so, and cut off at `limit`."""
    require_file(path, limit)
    with ExitStack() as stack:
        try:
            source: IO[bytes] = stack.enter_context(path.open("rb"))
            start = source.read(8)
            source.seek(0)
            for magic, decompress in _DECOMPRESSORS.items():
                if start.startswith(magic):
                    source = stack.enter_context(decompress(source))
            if start.startswith(_ZIP):
                source = stack.enter_context(_only_member(zipfile.ZipFile(source), path))
        except (zipfile.BadZipFile, RuntimeError) as error:
            raise truncated(path, str(error)) from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        yield io.BufferedReader(_Metered(source, path, limit), 1 << 16)


def _members(archive: zipfile.ZipFile, path: Path) -> list[str]:
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    refuse_foreign_archive(path, names)
    return names


def _only_member(archive: zipfile.ZipFile, path: Path) -> IO[bytes]:
    if len(names := _members(archive, path)) != 1:
        raise InputError(f"{path} is an archive of {len(names)} files; unpack the one to use")
    return archive.open(names[0])


def archive_members(path: Path, limit: str) -> list[str]:
    """The files in a zip archive, and none if it is something else."""
    require_file(path, limit)
    if not zipfile.is_zipfile(path):
        return []
    with blaming(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        return _members(archive, path)


def unpack(path: Path, members: list[str], folder: Path, limit: str) -> dict[str, Path]:
    """Each member goes straight into `folder`, wherever its name may point."""
    files = {name: folder / Path(name).name for name in members}
    with blaming(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        if sum(archive.getinfo(name).file_size for name in members) > getattr(
            current_limits(), limit
        ):
            raise over_limit(limit, f"{path} decompresses to a size")
        for name, file in files.items():
            with archive.open(name) as source, file.open("wb") as plain:
                shutil.copyfileobj(source, plain)
    return files


@contextmanager
def open_text(path: Path, limit: str) -> Iterator[IO[str]]:
    """UTF-8, UTF-16 or UTF-32, with any line ending. Bytes that are not UTF-8 are Windows-1252."""
    with open_bytes(path, limit) as source:
        start = source.peek(4)[:4]
        encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        if encoding is None and len(start) == 4 and start.count(0) == 2:
            encoding = "utf-16-le" if start[0] else "utf-16-be"
        errors = "strict" if encoding else "mewcheck-windows-1252"
        try:
            yield io.TextIOWrapper(source, encoding or "utf-8-sig", errors)
        except UnicodeDecodeError as error:
            raise truncated(path, f"it is not whole {error.encoding}") from None


def first_bytes(path: Path, limit: str) -> bytes:
    with open_bytes(path, limit) as source:
        return source.read(1024)


def _require_memory(path: Path, limit: str) -> None:
    """The size is measured first, so that a bomb is never held in memory."""
    size = 0
    with open_bytes(path, limit) as source:
        while chunk := source.read(1 << 20):
            if (size := size + len(chunk)) > current_limits().memory_bytes:
                raise over_limit("memory_bytes", f"{path}, which is read whole, has a size")


def read_whole(path: Path, limit: str) -> bytes:
    _require_memory(path, limit)
    with open_bytes(path, limit) as source:
        return source.read()


def read_text(path: Path, limit: str = "graph_bytes") -> str:
    _require_memory(path, limit)
    with open_text(path, limit) as text:
        return text.read()


def is_unicode(path: Path, limit: str) -> bool:
    content = read_whole(path, limit)
    marked = content.startswith(tuple(_MARKS)) or b"\0" in content[:4]
    return marked or content.decode(errors="ignore").encode() == content


def numbered_lines(path: Path, limit: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, counted from 1 as an editor would."""
    longest = current_limits().line_bytes
    with open_text(path, limit) as text:
        for number, line in enumerate(iter(lambda: text.readline(longest + 1), ""), 1):
            if len(line) > longest:
                raise over_limit("line_bytes", f"line {number} of {path} has a length")
            if not line.isspace():
                yield number, line


def parse_json(text: str, path: Path, line: int | None = None) -> Any:
    most = current_limits().nesting
    if text.count("[") + text.count("{") > most:
        outline = _JSON_STRING.sub(b"", text.encode(errors="replace")).translate(
            None, _NOT_BRACKETS
        )
        depth = 0
        for start in range(0, len(outline), 1 << 20):
            opening = np.frombuffer(outline[start : start + (1 << 20)], np.uint8) & 2
            depths = depth + (opening.astype(np.int64) - 1).cumsum()
            if depths.max() > most:
                raise over_limit("nesting", f"{path} nests {depths.max():,} levels deep or more")
            depth = depths[-1]
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if _PYTHON_DICT.match(text):
            raise not_read(path, "Python's print of a dict", "write it with json.dump") from None
        if error.msg == "Extra data" and line is None:
            raise InputError(f"{path} holds several JSON values where one is needed") from None
        raise truncated(
            path, f"not valid JSON at line {line or error.lineno}: {error.msg}"
        ) from None
    except (ValueError, RecursionError):
        raise truncated(path, "it holds a number too long or a value too deep to read") from None


@contextmanager
def blaming(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into one line."""
    try:
        yield
    except (MewcheckError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # Rust's
            raise
        detail = " ".join(str(error).split())[:200]
        raise truncated(path, f"cannot read it as {kind}: {detail}") from None
