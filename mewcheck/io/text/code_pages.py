"""Text in a code page bears no mark of it, so only names that are known already can tell which."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from mewcheck.errors import InputError

AS_WINDOWS_1252 = "mewcheck-windows-1252"
"""The error handler that reads what is no UTF-8 as Windows-1252."""

# What Windows, DOS, the old Mac OS and Unix have saved text in, the commonest first.
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)),
    *("cp850", "cp437", "cp852", "cp866", "mac_roman", "koi8_r", "euc_jp"),
    *(f"iso8859_{part}" for part in (2, 5, 7, 15)),
)
_NAMES_TRIED = 50  # two code pages that agree on so many names agree on the alphabet


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(AS_WINDOWS_1252, _as_windows_1252)


def require_encoding(encoding: str | None) -> None:
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding={encoding!r} is unknown; give a name such as cp1250, cp1251 or mac_roman"
        ) from None


def _telling(names: Iterable[object]) -> list[str]:
    texts = (name for name in names if isinstance(name, str) and not name.isascii())
    return list(islice(dict.fromkeys(texts), _NAMES_TRIED))


def code_page_with(names: Iterable[object], content: bytes) -> str | None:
    """The code page in which `content` spells the most of `names`, if it spells any."""
    telling = [name.casefold() for name in _telling(names)]

    def spelled(page: str) -> int:
        text = content.decode(page, "replace").casefold()
        return sum(name in text for name in telling)

    best = max(_CODE_PAGES, key=spelled) if telling else None
    return best if best and spelled(best) else None


def garblings(name: str) -> dict[str, str]:
    """What `name` is read as when it was saved in another code page, and which."""
    found: dict[str, str] = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeEncodeError):
            found.setdefault(name.encode(page).decode("utf-8", AS_WINDOWS_1252), page)
    found.pop(name, None)
    return found


def encoding_hint(some: Iterable[object], others: Iterable[object]) -> str:
    """The end of a message on names that do not match, if a code page is the cause."""
    first, second = list(map(str, some)), list(map(str, others))
    for right, wrong in ((first, set(second)), (second, set(first))):
        for name in _telling(right):
            for garbled, page in garblings(name).items():
                if garbled in wrong:
                    return f"{garbled!r} is {name!r} in another encoding, so give --encoding {page}"
    return ""
