import json

import numpy as np
import pytest
from helpers import ROOT, lattice
from PIL import Image

from wcl_ros import find_holes

CENTRES = np.array([[5.0, 5], [17, 6], [6, 15], [16, 15]])


def punch(points, radii):
    for centre, radius in zip(CENTRES, radii, strict=False):
        points = points[np.linalg.norm(points - centre, axis=1) > radius]
    return points


@pytest.mark.parametrize('radii', [[], [2], [2, 2, 2], [1.5, 2.2, 3.2, 1.8]])
@pytest.mark.parametrize('jitter', [0, 0.2])
@pytest.mark.parametrize('hexagonal', [False, True])
def test_planted_holes_are_counted_placed_and_sized(hexagonal, jitter, radii):
    holes = find_holes(punch(lattice(24, hexagonal, jitter), radii))
    assert len(holes) == len(radii)
    for centre, radius in zip(CENTRES, radii, strict=False):
        hole = min(holes, key=lambda h, c=centre: np.hypot(h.x - c[0], h.y - c[1]))
        assert np.hypot(hole.x - centre[0], hole.y - centre[1]) < 0.75
        assert radius - 0.01 < hole.radius < radius + 0.6


def test_one_missing_robot_in_a_large_grid():
    (hole,) = find_holes(np.delete(lattice(60), 1234, axis=0))
    assert hole[:3] == pytest.approx((34, 20, 1))


@pytest.mark.parametrize(('scale', 'shift'), [(1000, 0), (1, 5e6), (0.001, 0)])
def test_units_and_origin_do_not_matter(scale, shift):
    points = punch(lattice(24, jitter=0.2), [2, 2.5, 3])
    plain, moved = np.array(find_holes(points)), np.array(find_holes(points * scale + shift))
    assert (moved - [shift, shift, 0, 0]) / [scale, scale, scale, 1] == pytest.approx(
        plain, rel=1e-5
    )


def test_k_asks_for_the_lowest():
    holes = find_holes(punch(lattice(24, jitter=0.1), [1.5, 3.5, 2.5]), k=2)
    assert [(round(h.x), round(h.y)) for h in holes] == [(17, 6), (6, 15)]


@pytest.mark.parametrize(
    'points', [[[0, 0]], [[0, 0], [1, 0]], [[0, 0], [1, 1], [2, 2]], [[0, 0], [1, 0], [0.5, 1]]]
)
def test_too_few_points_have_no_holes(points):
    assert find_holes(points) == []


def test_an_obstacle_is_no_hole(wcl, tmp_path):
    image = np.full((200, 200), 254, np.uint8)
    image[120:170, 30:80] = 0  # from 3 to 8 m in x and y
    Image.fromarray(image).save(tmp_path / 'office.png')
    text = (
        (ROOT / 'config/maps/office.yaml').read_text().replace('0.05', '0.1').replace('-0.5', '0')
    )
    (tmp_path / 'map.yaml').write_text(text)
    points = lattice(20) + 0.5
    points = points[(np.abs(points - 5.5) > 2.6).any(axis=1)]

    def ask(points, *options):
        np.savetxt(tmp_path / 'p.csv', points, delimiter=',', header='x,y')
        answer = json.loads(wcl('holes', tmp_path / 'p.csv', '--json', *options)[1])
        assert answer['eigenvalues'] == sorted(answer['eigenvalues'])
        return [(round(hole['x'], 1), round(hole['y'], 1)) for hole in answer['holes']]

    on_map = ('--map', tmp_path / 'map.yaml')
    assert ask(points) == [(5.5, 5.5)]
    assert ask(points, *on_map) == []
    punched = points[np.linalg.norm(points - 14.5, axis=1) > 2.1]
    assert ask(punched, *on_map, '--picture', tmp_path / '$x^.png') == [(14.5, 14.5)]
    assert Image.open(tmp_path / '$x^.png').width > 500
