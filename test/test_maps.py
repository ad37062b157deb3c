"""Map files, by the rules of Nav2's map_io.cpp."""

import json

import numpy as np
import pytest
import shapely
from PIL import Image

from benchmarks.floors import write_scenario
from wcl_ros import InputError
from wcl_ros.world.map_file import read_map
from wcl_ros.world.zones import keepout_from_mask

GREYS = np.array([[0, 89, 90, 128], [204, 205, 206, 255]], np.uint8)
TRINARY = [[-1, -1, 0, 0], [100, 100, -1, -1]]  # the bottom row comes first


def write_map(folder, image='m.png', **changes):
    if not (folder / 'm.png').exists():
        Image.fromarray(GREYS).save(folder / 'm.png')
    entries = {'image': image, 'resolution': 0.5, 'origin': '[1, 2, 0.5]', 'negate': 0}
    entries |= {'occupied_thresh': 0.65, 'free_thresh': 0.196, **changes}
    (folder / 'm.yaml').write_text(
        ''.join(f'{k}: {v}\n' for k, v in entries.items() if v is not None)
    )
    return folder / 'm.yaml'


@pytest.mark.parametrize(
    ('changes', 'cells'),
    [
        ({}, TRINARY),
        ({'negate': 'false', 'mode': 'Trinary'}, TRINARY),
        ({'negate': 'true'}, [[100] * 4, [0, -1, -1, -1]]),
        ({'negate': 1}, [[100] * 4, [0, -1, -1, -1]]),
        ({'mode': 'scale'}, [[1, 0, 0, 0], [100, 100, 99, 67]]),
        ({'mode': 'raw', 'negate': 1}, [[-1] * 4, [0, 89, 90, -1]]),
    ],
)
def test_modes(tmp_path, changes, cells):
    assert read_map(write_map(tmp_path, **changes)).cells.tolist() == cells


@pytest.mark.parametrize(
    'form', ['P5', 'P2', 'P5 16', 'P2 16', 'L', 'P', 'RGB', 'LA', 'RGBA', 'I;16']
)
def test_image_forms(tmp_path, form):
    path = tmp_path / 'image'
    deep = GREYS.astype(np.uint16) * 257
    if form[:2] in ('P5', 'P2'):
        pixels, top = (deep.astype('>u2'), 65535) if '16' in form else (GREYS, 255)
        body = (
            pixels.tobytes()
            if 'P5' in form
            else '  '.join(map(str, pixels.ravel())).encode() + b'\n'
        )
        path.write_bytes(f'{form[:2]}\n# a comment\n4 2\n{top}\n'.encode() + body)
    else:
        (Image.fromarray(deep) if form == 'I;16' else Image.fromarray(GREYS).convert(form)).save(
            path, 'png'
        )
    assert read_map(write_map(tmp_path, 'image')).cells.tolist() == TRINARY


def test_a_pixel_that_is_not_opaque_is_unknown(tmp_path):
    Image.fromarray(np.array([[[255, 255], [255, 254], [0, 0]]], np.uint8)).save(tmp_path / 'm.png')
    assert read_map(write_map(tmp_path)).cells.tolist() == [[0, -1, -1]]


def test_exponents(tmp_path):
    grid = read_map(write_map(tmp_path, resolution='5e-2', origin='[0.05e0, -5e-2, 1.57] # yaw'))
    assert (grid.resolution, grid.origin) == (0.05, (0.05, -0.05, 1.57))


@pytest.mark.parametrize('image', ['/home/someone/maps/m.png', r'C:\Users\someone\m.png'])
def test_an_image_from_another_machine_is_found_beside_the_file(tmp_path, caplog, image):
    assert read_map(write_map(tmp_path, image)).cells.tolist() == TRINARY
    assert f'using {tmp_path / "m.png"}' in caplog.text


def test_unknown_grey_that_counts_as_free_is_read_as_nav2_does_with_a_warning(tmp_path, caplog):
    read_map(write_map(tmp_path))
    assert not caplog.text
    assert read_map(write_map(tmp_path, free_thresh=0.25)).cells[0].tolist() == [0] * 4
    assert 'free_thresh: 0.196' in caplog.text


@pytest.mark.parametrize(
    ('changes', 'message'),
    [
        ({'resolution': None, 'resolutoin': 1}, "did you mean 'resolution'"),
        ({'mdoe': 'raw'}, "did you mean 'mode'"),
        ({'resolution': 0}, 'resolution'),
        ({'resolution': '0,05'}, 'decimals with a point'),
        ({'origin': '[0, 0]'}, 'origin: expected a list of 3'),
        ({'free_thresh': 19.6}, 'between 0 and 1'),
        ({'mode': 'binary'}, "unknown mode 'binary'"),
        ({'image': 'other.png'}, 'does not exist'),
    ],
)
def test_bad_entries_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=f'm.yaml.*{message}'):
        read_map(write_map(tmp_path, **changes))


@pytest.mark.parametrize(
    ('data', 'message'),
    [
        (b'P5 40 40 255\n' + bytes(100), 'truncated'),
        (b'P2 4 4 255\n1 2 3', 'truncated'),
        (b'P5 11000 11000 255\n', 'may have from 1 to'),
        (b'P5 90000 90000 255\n', 'limit'),
        (b'hello', 'not an image'),
    ],
)
def test_bad_images_are_named(tmp_path, data, message):
    (tmp_path / 'bad.pgm').write_bytes(data)
    with pytest.raises(InputError, match=f'bad.pgm.*{message}'):
        read_map(write_map(tmp_path, 'bad.pgm'))


def test_wcl_map(wcl, tmp_path):
    status, out, _ = wcl('map', write_map(tmp_path), '--json', '--picture', tmp_path / 'p.png')
    facts = json.loads(out)
    assert (status, facts['free_area'], facts['regions']) == (0, 0.5, 1)
    assert facts['reachable_area'] == pytest.approx(0.55 * 0.05, rel=0.01)
    assert Image.open(tmp_path / 'p.png').width > 500


def test_the_keep_out_zones_are_written_as_a_mask_that_reads_back(tmp_path, wcl):
    zone = shapely.Polygon([(1, 1), (3.02, 1.3), (2, 2.5)])
    keepout = [{'polygon': shapely.get_coordinates(zone)[:-1].tolist()}]
    scenario = write_scenario(tmp_path / 's.yaml', shapely.box(-1, 0, 5, 3), keepout=keepout)
    mask = tmp_path / 'mask.yaml'
    assert wcl('map', scenario, '--keepout-mask', mask)[0] == 0
    area = keepout_from_mask(read_map(mask))
    assert area.buffer(1e-3).covers(zone)
    assert zone.buffer(0.1).covers(area)

    status, _, error = wcl('map', scenario, '--keepout-mask', mask)
    assert (status, 'mask.yaml: it exists already' in error) == (2, True)
    status, _, error = wcl('map', 'office', '--keepout-mask', tmp_path / 'other.yaml')
    assert (status, "no zones under 'keepout'" in error) == (2, True)


def test_the_map_of_a_scenario_is_checked_for_its_largest_robot(wcl):
    assert 'a robot of radius 0.2 m' in wcl('map', 'turtlebots')[1]
    assert 'a robot of radius 0.1 m' in wcl('map', 'turtlebots', '--radius', 0.1)[1]
