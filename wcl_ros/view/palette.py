"""The colours of the view, as red, green, blue and opacity.

Those of the robots' states differ in lightness as well as in hue, so that they stay apart with each
kind of colour blindness. Everything else also has a shape or a hatching of its own.
"""

from enum import Enum

Colour = tuple[float, float, float, float]

INK = (0.1, 0.1, 0.1, 1.0)
PAPER = (1.0, 1.0, 1.0, 1.0)
NAVY = (0.0, 0.27, 0.53, 1.0)
SKY = (0.34, 0.71, 0.91, 1.0)
VERMILION = (0.8, 0.3, 0.0, 1.0)
RUST = (0.55, 0.13, 0.0, 1.0)  # This stands in for vermilion in words, which need more contrast.
YELLOW = (0.93, 0.8, 0.15, 1.0)
GREY = (0.52, 0.52, 0.52, 1.0)
GREEN = (0.0, 0.62, 0.45, 1.0)
PURPLE = (0.55, 0.25, 0.6, 1.0)
BROWN = (0.55, 0.4, 0.25, 1.0)


class State(Enum):
    """What a robot is doing, by the words of the legend."""

    DRIVING = 'driving'
    STANDING = 'standing'
    HELD_UP = 'held up'
    CHARGING = 'off to charge'
    OTHER_WORK = 'other work'


STATE_COLOURS = {
    State.DRIVING: SKY,
    State.STANDING: NAVY,
    State.HELD_UP: VERMILION,
    State.CHARGING: YELLOW,
    State.OTHER_WORK: GREY,
}


def fade(colour: Colour, opacity: float) -> Colour:
    """Return a colour that lets what is behind it show through."""
    red, green, blue, _ = colour
    return red, green, blue, opacity
