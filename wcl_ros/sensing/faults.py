"""Why a robot may not drive."""

from enum import IntEnum


class Fault(IntEnum):
    """Why a robot may not drive."""

    NONE = 0
    NO_POSE = 1
    STALE = 2
    INVALID = 3
    NO_HEADING = 4
    JUMPED = 5
    OFF_FLOOR = 6
    RETIRED = 7

    @property
    def text(self) -> str:
        """The reason, for people."""
        return _TEXTS[self]


_TEXTS = {
    Fault.NONE: '',
    Fault.NO_POSE: 'no pose yet',
    Fault.STALE: 'its pose is stale',
    Fault.INVALID: 'its pose is NaN or unusable',
    Fault.NO_HEADING: (
        'its orientation is NaN, which needs drive: holonomic and command_frame: world'
    ),
    Fault.JUMPED: 'its pose jumped',
    Fault.OFF_FLOOR: 'it is not in free space',
    Fault.RETIRED: 'it has left the fleet',
}
