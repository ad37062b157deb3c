"""A table in which the robots repeat over time: the layout at one time."""

from dataclasses import replace

from wcl_ros.errors import InputError
from wcl_ros.files.table.columns import Columns
from wcl_ros.files.table.headings import Fit
from wcl_ros.files.table.numbers import is_number
from wcl_ros.files.text import to_number, warn

INACTIVE = ('0', 'false', 'no')
LATE = 1.0  # seconds, which is the longest tick: a row that is older than this is remarked on


def select_tick(columns: Columns, time: float | None) -> tuple[Columns, float | None]:
    """Return each working robot's last row up to a time, and the time of the latest of them.

    A table that is no trajectory stays as it is, and has no time.
    """
    clock, name, active = (columns.find(meaning) for meaning in ('time', 'name', 'active'))
    stamps = columns.cells(clock) if clock else []
    names = columns.cells(name) if name else []
    repeated = len(set(names)) < len(names)
    one_tick = active is not None and len(set(stamps)) == 1
    if not (clock and names and (repeated or one_tick) and all(map(is_number, stamps))):
        if time is not None:
            raise InputError('--time needs a trajectory: names that repeat, and a column t')
        if repeated and name and name.fit == Fit.SURE and len(set(names) - {''}) > 1:
            warn('names repeat, and with no column t of seconds every row counts as a point')
        return columns, None
    times = [to_number(stamp.replace(',', '.')) for stamp in stamps]
    due = [row for row in range(len(times)) if time is None or times[row] <= time]
    if not due:
        raise InputError(f'the trajectory starts at t = {min(times):g}')
    latest = {names[row]: row for row in sorted(due, key=times.__getitem__)}
    end = max(times[row] for row in latest.values())
    if time is not None and time > end + LATE:
        warn(f'the last rows before t = {time:g} are at t = {end:g}')
    states = columns.cells(active) if active else [''] * len(times)
    body = [columns.body[row] for row in latest.values() if states[row].lower() not in INACTIVE]
    if not body:
        raise InputError(f'no robot works at t = {end:g}')
    spent = {heading.column for heading in (clock, active) if heading}
    headings = [h._replace(meaning='') if h.column in spent else h for h in columns.headings]
    return replace(columns, headings=headings, body=body), end
