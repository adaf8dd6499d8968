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
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from mewcheck.errors import InputError, MewcheckError
from mewcheck.io.text.code_pages import AS_WINDOWS_1252, code_page_with
from mewcheck.io.text.foreign import not_read, refuse_foreign_archive
from mewcheck.runtime.limits import current_limits, over_limit

# Each format's first bytes, from its specification.
XZ, ZIP = b"\xfd7zXZ\x00", b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, XZ: lzma.open}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_JSON_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_PYTHON_DICT = re.compile(r"[\s\[]*\{\s*('|\d+\s*:|np\.)")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
CHUNK = 1 << 20
"""Bytes at a time: enough that Python's cost for each call vanishes, and nothing to hold."""


def inner_suffix(path: Path) -> str:
    """`.csv` for both plans.csv and plans.CSV.gz."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() if suffix in (".gz", ".bz2", ".xz", ".zip") else suffix


def truncated(path: Path, detail: str) -> InputError:
    return InputError(f"{path} is truncated or damaged ({detail}); copy or export it again")


@dataclass(frozen=True)
class InputFile:
    path: Path
    """The user's name for it."""
    limit: Literal["graph_bytes", "ensemble_bytes"]
    copy: Path | None = None
    """Where its content lies, if it was unpacked or converted from `path`."""
    encoding: str | None = None
    """Its code page, should it be no Unicode."""

    @property
    def on_disk(self) -> Path:
        path = self.copy or self.path
        if not path.is_file():
            found = "is a folder or a stream, not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {found}; check the path")
        if (size := path.stat().st_size) > getattr(current_limits(), self.limit):
            raise over_limit(self.limit, f"{self.path} has {size:,} bytes")
        return path

    @property
    def suffix(self) -> str:
        return inner_suffix(self.copy or self.path)

    @cached_property
    def start(self) -> bytes:
        """Enough bytes to tell any format: the farthest mark, that of tar, ends at 263."""
        with self.open_bytes() as source:
            return source.read(1024)

    @cached_property
    def opening(self) -> str:
        """Enough text to tell any format: an Atlas may need its second line."""
        with self.open_text() as text:
            return text.read(4000).lstrip()

    def require_size(self, unpacked: int) -> None:
        if unpacked > getattr(current_limits(), self.limit):
            raise over_limit(self.limit, f"{self.path} decompresses to a size")

    @contextmanager
    def open_bytes(self) -> Iterator[io.BufferedReader]:
        """The content, decompressed if its first bytes say so, and cut off at the limit."""
        with ExitStack() as stack:
            try:
                source: IO[bytes] = stack.enter_context(self.on_disk.open("rb"))
                start = source.read(8)
                source.seek(0)
                for magic, decompress in _DECOMPRESSORS.items():
                    if start.startswith(magic):
                        source = stack.enter_context(decompress(source))
                if start.startswith(ZIP):
                    if len(names := self.members) != 1:
                        raise InputError(
                            f"{self.path} is an archive of {len(names)} files; "
                            "unpack the one to use"
                        )
                    source = stack.enter_context(zipfile.ZipFile(source).open(names[0]))
            except (zipfile.BadZipFile, RuntimeError) as error:
                raise truncated(self.path, str(error)) from None
            except OSError as error:
                raise InputError(f"cannot read {self.path}: {error.strerror}") from None
            yield io.BufferedReader(_Metered(source, self), 1 << 16)

    @contextmanager
    def decompressed(self) -> Iterator[Path]:
        """A plain copy, for a library that wants a path."""
        with tempfile.TemporaryDirectory() as folder:
            with self.open_bytes() as source, (plain := Path(folder, "plain")).open("wb") as copy:
                shutil.copyfileobj(source, copy)
            yield plain

    @cached_property
    def members(self) -> list[str]:
        """The files in a zip archive, and none if it is something else."""
        with blaming(self.path, "a zip archive"), self.on_disk.open("rb") as source:
            names = zipfile.ZipFile(source).namelist() if source.read(4) == ZIP else []
        names = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
        refuse_foreign_archive(self.path, names)
        return names

    def unpack(self, members: list[str], folder: Path) -> dict[str, InputFile]:
        """Each member goes straight into `folder`, wherever its name may point."""
        files = {name: folder / Path(name).name for name in members}
        with blaming(self.path, "a zip archive"), zipfile.ZipFile(self.on_disk) as archive:
            self.require_size(sum(archive.getinfo(name).file_size for name in members))
            for name, file in files.items():
                with archive.open(name) as source, file.open("wb") as plain:
                    shutil.copyfileobj(source, plain)
        return {name: replace(self, copy=file) for name, file in files.items()}

    @cached_property
    def _wide_encoding(self) -> str | None:
        start = self.start[:4]
        if len(start) == 4 and start.count(0) == 2 and not start.startswith(tuple(_MARKS)):
            return "utf-16-le" if start[0] else "utf-16-be"
        return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """UTF-8, UTF-16 or UTF-32, with any line ending; else its `encoding` or Windows-1252."""
        encoding = self._wide_encoding or (self.encoding and not self.is_unicode and self.encoding)
        errors = "strict" if encoding else AS_WINDOWS_1252
        with self.open_bytes() as source:
            try:
                yield io.TextIOWrapper(source, encoding or "utf-8-sig", errors)
            except UnicodeError:
                if self._wide_encoding:
                    raise truncated(self.path, f"it is not whole {encoding}") from None
                raise InputError(f"{self.path} is not in {encoding}; check --encoding") from None

    def spelling(self, names: Iterable[object]) -> InputFile:
        """In the code page that spells `names`, if it is no Unicode and none was given."""
        telling = [name for name in names if isinstance(name, str) and not name.isascii()]
        if self.encoding or not telling or self.members[1:] or b"\0" in self.start:
            return self
        with self.open_bytes() as source:
            content = source.read(CHUNK)
        try:
            codecs.getincrementaldecoder("utf-8")().decode(content)
        except UnicodeDecodeError:
            return replace(self, encoding=code_page_with(telling, content))
        return self

    @property
    def encoding_note(self) -> str:
        if self.is_unicode:
            return ""
        guess = "Windows-1252; --encoding names another code page"
        return f"not UTF-8, so its names were read as {self.encoding or guess}"

    @cached_property
    def is_unicode(self) -> bool:
        decoder = codecs.getincrementaldecoder("utf-8")()
        with self.open_bytes() as source:
            try:
                while not self._wide_encoding and (chunk := source.read(CHUNK)):
                    decoder.decode(chunk)
            except UnicodeDecodeError:
                return False
        return True

    def require_memory(self) -> None:
        """The size is measured first, so that a bomb is never held in memory."""
        size = 0
        with self.open_bytes() as source:
            while chunk := source.read(CHUNK):
                if (size := size + len(chunk)) > current_limits().memory_bytes:
                    what = f"{self.path}, which is read whole, has a size"
                    raise over_limit("memory_bytes", what)

    def read_bytes(self) -> bytes:
        self.require_memory()
        with self.open_bytes() as source:
            return source.read()

    def read_text(self) -> str:
        self.require_memory()
        with self.open_text() as text:
            return text.read()

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, counted from 1 as an editor would."""
        longest = current_limits().line_bytes
        with self.open_text() as text:
            for number, line in enumerate(iter(lambda: text.readline(longest + 1), ""), 1):
                if len(line) > longest:
                    raise over_limit("line_bytes", f"line {number} of {self.path} has a length")
                if not line.isspace():
                    yield number, line


class _Metered(io.RawIOBase):
    def __init__(self, source: IO[bytes], file: InputFile) -> None:
        self._source, self._file, self._size = source, file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            chunk = self._source.read(len(buffer))
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise truncated(self._file.path, str(error)) from None
        self._size += len(chunk)
        self._file.require_size(self._size)
        buffer[: len(chunk)] = chunk
        return len(chunk)


def parse_json(text: str, path: Path, line: int | None = None) -> Any:
    most = current_limits().nesting
    if text.count("[") + text.count("{") > most:
        outline = _JSON_STRING.sub(b"", text.encode(errors="replace")).translate(
            None, _NOT_BRACKETS
        )
        depth = 0
        for start in range(0, len(outline), CHUNK):
            opening = np.frombuffer(outline[start : start + CHUNK], np.uint8) & 2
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
