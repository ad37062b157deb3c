"""The words beside the robots: their names above them, and their reasons below."""

import textwrap

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wcl_ros.arrays import Array, index_points, list_groups
from wcl_ros.sensing.faults import Fault
from wcl_ros.view.palette import INK, RUST, State
from wcl_ros.view.report import summarize_reasons
from wcl_ros.view.robots import measure_arrows
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Label
from wcl_ros.view.stage import LEGEND_HEIGHT, LETTER_WIDTH, TEXT_HEIGHT, Stage

REASON_LETTERS = 30  # A reason is broken into lines of this many letters.


def draw_names(scene: Scene) -> Drawing:
    """Write each robot's name above it."""
    names = scene.fleet.names
    size = scene.stage.fit_text(len(names), max(map(len, names), default=0))
    places = scene.estimate.position.copy()
    places[:, 1] += (measure_arrows(scene) + size) / 2
    labels = []
    for robot in np.flatnonzero(scene.estimate.placed).tolist():
        place = scene.stage.keep_on(places[robot], names[robot], size)
        labels.append(Label('names', robot, names[robot], place, size))
    return labels


def draw_reasons(scene: Scene) -> Drawing:
    """Write below each robot what /diagnostics says of it, unless it just does its work.

    Robots whose words would overlap share one label, which sums them up.
    """
    reasons = _list_reasons(scene)
    if not reasons:
        return []
    robots = np.array(list(reasons))
    size = scene.stage.fit_text(len(robots), REASON_LETTERS)
    positions = scene.estimate.position
    reach = measure_arrows(scene).max() / 2
    most_lines = max(len(_wrap([reason])) for reason in reasons.values())
    label_sides = size * np.array([LETTER_WIDTH * REASON_LETTERS, most_lines])
    labels = []
    for group in _group_overlapping(positions[robots], label_sides):
        members = robots[group].tolist()
        by_name = {scene.fleet.names[robot]: reasons[robot] for robot in members}
        lines = _wrap(summarize_reasons(by_name) if len(members) > 1 else [*by_name.values()])
        text = '\n'.join(lines)
        place = _place_beside(scene.stage, positions[members], reach, len(lines) * size)
        place = scene.stage.keep_on(place, text, size)
        is_held_up = any(scene.states[robot] is State.HELD_UP for robot in members)
        colour = RUST if is_held_up else INK
        labels.append(Label('reasons', members[0], text, place, size, colour))
    return labels


def _place_beside(stage: Stage, positions: Array, reach: float, height: float) -> Array:
    """Return the centre of a text below some robots; or above their names, to spare the legend.

    Args:
        reach: m, how far a robot's arrowhead reaches from its position.
        height: m, that of the whole text.
    """
    x, y = positions.T
    _, top_of_legend = stage.locate(0, LEGEND_HEIGHT)
    if y.min() - reach - height > top_of_legend:
        return np.array([x.mean(), y.min() - reach - height / 2])
    return np.array([x.mean(), y.max() + reach + TEXT_HEIGHT * stage.pixel + height / 2])


def _list_reasons(scene: Scene) -> dict[int, str]:
    """Return the words for each robot that has a place and any words, by its number."""
    report = scene.report
    reasons = {}
    for robot in np.flatnonzero(scene.estimate.placed).tolist():
        name = scene.fleet.names[robot]
        # /diagnostics may lag a moment behind a fault, and leaves out robots that have left.
        fault = Fault(scene.estimate.fault[robot]).text
        if reason := report.reasons.get(name) or fault or report.duties.get(name):
            reasons[robot] = reason
    return reasons


def _wrap(phrases: list[str]) -> list[str]:
    return [line for phrase in phrases for line in textwrap.wrap(phrase, REASON_LETTERS)]


def _group_overlapping(places: Array, sides: Array) -> list[Array]:
    """Return the numbers of each chain of places at which boxes with these sides overlap."""
    pairs = index_points(places / sides).query_pairs(1, p=np.inf, output_type='ndarray')
    overlaps = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), (len(places), len(places)))
    _, chains = connected_components(overlaps, directed=False)
    return list_groups(chains)
