"""The gains of the spectral law.

They hold for any floor and fleet, because they have no units. A length is in *spacings*: the side
of the square that each robot has to itself. The unit of time is what a robot at full speed takes to
drive one spacing. The flow's clock runs slower than that where ticks are long, or robots dense.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Cooled(NamedTuple):
    """A gain that goes from one value to another as the flow cools."""

    hot: float
    cold: float


@dataclass(frozen=True)
class Weights:
    """How the Laplacian is weighted over a whole flow. A `Weighting` holds the values of a moment.

    Attributes:
        power: The exponent of the gap in a triangle's mass. With a high one, only the largest gaps
            count. A low one lets the mode draw robots out of their places.
        shift: A mode fades by a factor of about e^√shift with each spacing.
        sharpness: The exponent of the smooth minimum over the eigenvalues. The higher it is, the
            more the worst hole outweighs the others, and so the farther away it draws on robots.
            A hole's weight grows about as gap^(power * sharpness). That exponent rises as the flow
            cools, although the sharpness falls.
        spreading_sharpness: The same while the fleet spreads and evens out. If it were high, a
            fleet that starts in one corner would drive to the far end of the floor in a body, and
            most of it back again.
        evening_power: The power while the fleet evens out. Two robots abreast in a long room are a
            local optimum of the largest gap, but not of the mean gap.
    """

    power: Cooled = Cooled(8, 100)
    shift: Cooled = Cooled(20, 100)
    sharpness: Cooled = Cooled(100, 30)
    spreading_sharpness: int = 6
    evening_power: float = 1.0


@dataclass(frozen=True)
class Schedule:
    """When the flow moves on to its next phase.

    Attributes:
        progress: The share by which the mean gap must fall, to count as progress.
        spreading_patience: The time without progress after which the fleet counts as spread.
        evening_time: The time for which it then evens out.
        sharing_patience: The time without progress after which the flow begins to cool.
        cooling_time: The time from hot to cold.
        traffic_delay: While every robot is a leash behind, the schedule runs 1 + this times slower.
            Robots on their way to a hole are progress that the gaps do not show yet.
        parking_from: The share of the cooling after which leads keep the rules for resting.
        passing_until: The share of the cooling until which a lead may hop over a forbidden place.
    """

    progress: float = 0.01
    spreading_patience: float = 0.2
    evening_time: float = 0.3
    sharing_patience: float = 1.2
    cooling_time: float = 2.0
    traffic_delay: float = 10.0
    parking_from: float = 0.3
    passing_until: float = 0.8


@dataclass(frozen=True)
class Gains:
    """All that can be tuned.

    Attributes:
        rate: A lead's wanted velocity is so many times its `Slope.newton_step` in a unit of time.
        momentum: The time over which a lead's velocity averages the gradient.
        lead_speed: The top speed of a lead, as a multiple of that of its robot.
        leash: How far a lead gets ahead of its robot before it waits.
        lag: How far behind its lead a robot is at full speed.
        drift: How far a lead may move before the mesh is made afresh.
        passing_wait: The time for which the mode must pull a lead against a forbidden place, such
            as a door, before the lead is put on the far side.
    """

    weights: Weights = Weights()
    schedule: Schedule = Schedule()
    rate: Cooled = Cooled(120, 20)
    momentum: float = 0.03
    lead_speed: float = 6.0
    leash: float = 1.0
    lag: Cooled = Cooled(1.0, 0.25)
    drift: Cooled = Cooled(0.2, 0.03)
    passing_wait: float = 0.12
