"""Keeps a link, such as a subscription, open for each robot of a fleet that changes."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar


class _Closable(Protocol):
    def close(self) -> None: ...


Link = TypeVar('Link', bound=_Closable)


def relink(links: dict[str, Link], names: Sequence[str], make: Callable[[str], Link]) -> None:
    """Close the links of all but these robots, and make those that are missing."""
    for name in links.keys() - set(names):
        links.pop(name).close()
    for name in names:
        if name not in links:
            links[name] = make(name)
