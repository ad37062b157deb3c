"""The errors that wcl_ros raises on purpose."""

import difflib
from collections.abc import Iterable


class WclError(Exception):
    """Base of every error of the package. Its message is meant for the user."""


class InputError(WclError, ValueError):
    """A file, setting or argument cannot be used."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """Return the error for a name that is not a valid one, suggesting the nearest."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f'choose from {", ".join(choices[:40])}'
    return InputError(f"unknown {kind} '{name}': {hint}")
