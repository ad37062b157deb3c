"""The panel above the floor, which says what /diagnostics says of the whole fleet."""

import textwrap

from wcl_ros.view import figures
from wcl_ros.view.palette import PAPER, VERMILION
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Label, Level, Shape, fill
from wcl_ros.view.stage import HEIGHT, LETTER_WIDTH, MARGIN, STATUS_HEIGHT, TEXT_HEIGHT, WIDTH

HEADLINE_HEIGHT = 22  # The first line is this many pixels high.
DETAIL_LINES = 3  # Below it there is room for this many lines.
SILENCE = 'the coordinator is silent'


def draw_status(scene: Scene) -> Drawing:
    """Write the state and the gap, and below them all that is amiss.

    The panel hides a warning that has no lifetime. That comes to light when the panel expires.
    """
    stage = scene.stage
    bottom = HEIGHT - STATUS_HEIGHT
    panel = figures.make_rectangle(stage.make_band(bottom, HEIGHT))
    size = HEADLINE_HEIGHT * stage.pixel
    top_line = stage.locate(WIDTH / 2, HEIGHT - 0.7 * HEADLINE_HEIGHT)
    middle = stage.locate(WIDTH / 2, bottom + STATUS_HEIGHT / 2)
    drawing: list[Shape | Label] = [
        Label('silence', 0, SILENCE, middle, size, VERMILION, Level.UNDER_PANEL, outlives=True),
        fill('panel', panel, Level.PANEL, PAPER),
        Label('headline', 0, _write_headline(scene), top_line, size),
    ]
    if details := _write_details(scene):
        place = stage.locate(WIDTH / 2, bottom + (DETAIL_LINES + 0.5) * TEXT_HEIGHT / 2)
        drawing.append(Label('details', 0, details, place, TEXT_HEIGHT * stage.pixel))
    return drawing


def _write_headline(scene: Scene) -> str:
    phrases = [scene.report.state]
    if coverage := scene.figures:
        phrases.append(f'gap {coverage.gap:.2f} m')
        if coverage.fraction is not None:
            phrases.append(f'{coverage.fraction:.1%} covered')
    return '; '.join(phrases)


def _write_details(scene: Scene) -> str:
    letters = int((WIDTH - 2 * MARGIN) / (LETTER_WIDTH * TEXT_HEIGHT))
    text = '; '.join(scene.report.details)
    more = ' ... (see /diagnostics)'
    return textwrap.fill(text, letters, max_lines=DETAIL_LINES, placeholder=more)
