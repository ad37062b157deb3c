"""What /diagnostics says of the fleet, and how the reasons of many robots are put in few words."""

from collections.abc import Mapping
from typing import NamedTuple

MOST_KINDS = 4  # A summary gives at most this many kinds of reason.


class Report(NamedTuple):
    """The last words of /diagnostics.

    Attributes:
        state: The fleet's state.
        details: The phrases that follow it.
        reasons: Why each robot that is held up is so.
        duties: What each robot that is off duty does for its battery.
    """

    state: str = 'standby'
    details: tuple[str, ...] = ()
    reasons: Mapping[str, str] = {}
    duties: Mapping[str, str] = {}


def summarize_reasons(reasons: Mapping[str, str]) -> list[str]:
    """Return a phrase for each of the first kinds of reason, with the first robot that has it.

    Reasons are of one kind if they differ only in the robot's name within a topic.
    """
    robots_by_kind: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        kind = reason.replace(f'/{name}/', '/')
        robots_by_kind.setdefault(kind, []).append(name)
    groups = list(robots_by_kind.values())
    phrases = [f'{_name_group(group)}: {reasons[group[0]]}' for group in groups[:MOST_KINDS]]
    if left_out := [name for group in groups[MOST_KINDS:] for name in group]:
        phrases.append(f'{_name_group(left_out)}: other reasons')
    return phrases


def _name_group(robots: list[str]) -> str:
    first, *others = robots
    return f'{first} and {len(others)} more' if others else first
