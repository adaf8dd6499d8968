"""Settings written as NAME=VALUE."""

from mewcheck.errors import InputError


def pairs(flag: str, items: list[str]) -> dict[str, str]:
    """NAME=VALUE items as a dictionary."""
    found: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in found:
            raise InputError(f"{flag} {item!r} must be NAME=VALUE, with each name given once")
        found[name] = value
    return found
