"""The simulator's drawing: what is really on the floor, whether or not the coordinator knows."""

from typing import NamedTuple

import numpy as np

from wcl_ros.sim.site import PERSON_RADIUS, Site
from wcl_ros.view import figures
from wcl_ros.view.palette import BROWN, NAVY, PURPLE, fade
from wcl_ros.view.premises import Hatching
from wcl_ros.view.shapes import Drawing, Kind, Label, Level, Shape
from wcl_ros.view.stage import TEXT_HEIGHT, WIDTH, Stage

HINT = 'With Publish Point, click a robot to fail it, or the floor to put down a pallet'
THINGS = Hatching('not on the map', BROWN, (90,))


class SiteScene(NamedTuple):
    """A simulated site on its stage, and what the last click did."""

    site: Site
    stage: Stage
    answer: str


def draw_site(scene: SiteScene) -> Drawing:
    """Draw the things and the people, and say what a click does."""
    site, stage, answer = scene
    things = stage.clip([thing.area for thing in site.present])
    people = figures.make_circles(np.c_[site.people, np.full(len(site.people), PERSON_RADIUS)])
    hint = f'{HINT} ({answer})' if answer else HINT
    hint_place = stage.locate(WIDTH / 2, 0.8 * TEXT_HEIGHT)
    return [
        THINGS.draw('things', things, stage.pixel, Level.AREAS),
        Shape('people', Kind.LINES, people, Level.LINES, fade(PURPLE, 0.6), stage.pixel),
        Label('hint', 0, hint, hint_place, TEXT_HEIGHT * stage.pixel, NAVY),
    ]
