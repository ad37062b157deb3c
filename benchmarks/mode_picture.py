"""Draw the mode that drives the law `spectral`, at three moments of a run on the office."""

import argparse
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import wcl_ros
from benchmarks.coverage import drive
from wcl_ros.arrays import Array, unit
from wcl_ros.laws.spectral.gains import Weights
from wcl_ros.laws.spectral.outset import FIRST_WEIGHTING, make_laplacians
from wcl_ros.program import find_scenario
from wcl_ros.reports import drawing
from wcl_ros.sim.scenario import Scenario, load_scenario

FAINTEST = 1e-14  # Below this share of its peak, the mode is drawn white.
ARROW_LENGTH_M = 1.3


def draw_mode(axes: Axes, scenario: Scenario, layout: Array, with_arrows: bool) -> PolyCollection:
    """Draw the lowest mode of a layout, and the direction of the gradient at each robot."""
    radius = scenario.settings.robot_radius
    ((_, laplacian),) = make_laplacians(scenario.floor, layout, radius)
    weighting = FIRST_WEIGHTING._replace(sharpness=round(Weights().sharpness.hot))
    slope = laplacian.find_slope(layout, weighting)
    mode = laplacian.find_mode(slope)

    drawing.draw_floor(axes, scenario.floor, layout)
    triangles = drawing.draw_triangles(axes, mode.corners, mode.height, 'Oranges')
    triangles.set(norm=LogNorm(FAINTEST, 1, clip=True), edgecolor='#00000012')
    drawing.draw_robots(axes, layout, radius)
    if with_arrows:
        arrows = ARROW_LENGTH_M * unit(slope.gradient / abs(slope.gradient).max(axis=1)[:, None])
        axes.quiver(*layout.T, *arrows.T, color=drawing.ROBOT, units='xy', scale=1, width=0.13)
    axes.set(xticks=[], yticks=[])
    return triangles


def main() -> None:
    """Run the example `office`, and write the picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('picture', type=Path)
    parser.add_argument('--times', type=float, nargs='+', default=[30, 60], help='in seconds')
    arguments = parser.parse_args()
    scenario = load_scenario(find_scenario('office'))
    scenario = replace(scenario, events=[])
    trace = drive(scenario)
    moments = {f'After {t:g} s': trace[round(t * scenario.settings.rate)] for t in arguments.times}
    moments['At rest'] = trace[-1]

    figure = Figure((12, 2.8), layout='constrained')
    panels = figure.subplots(1, len(moments))
    for axes, (title, layout) in zip(panels, moments.items(), strict=True):
        triangles = draw_mode(axes, scenario, layout, with_arrows=title != 'At rest')
        axes.set_title(f'{title}: gap {wcl_ros.measure_gap(scenario.floor, layout):.1f} m')
    figure.colorbar(triangles, ax=panels, label='height of the lowest mode', shrink=0.85, pad=0.01)
    drawing.save(figure, arguments.picture)


if __name__ == '__main__':
    main()
