"""What kind of file this is, by its contents, so that one of the wrong kind can be named."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wcl_ros.errors import InputError
from wcl_ros.files.text import decode

HEAD = 200_000  # bytes that are looked at

IMAGE, GEOJSON, NAV2_MAP = 'an image', 'a GeoJSON file', "a Nav2 map's YAML file"
SCENARIO, TABLE, WORKBOOK = 'a scenario', 'a table', 'an xlsx workbook'

BY_START = {
    rb'\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0|RIFF....WEBP|P[1-6]\s+[#\d]': IMAGE,
    rb'PK\x03\x04.{26}mimetype': 'an OpenDocument file',
    rb'PK\x03\x04.*xl/': WORKBOOK,
    rb'PK\x03\x04|\x1f\x8b': 'a compressed archive',
    rb'\xd0\xcf\x11\xe0': 'an xls workbook, or one with a password',
    rb'%PDF': 'a PDF document',
    rb'\x89MCAP|#ROSBAG': 'a ROS bag',
    rb'SQLite format': 'a database, such as a ROS bag or a GeoPackage',
    rb'\0\0\x27\x0a': 'a shapefile',
    rb'AC10\d\d\0|\s*0\s+SECTION\s': 'a CAD drawing',
}
BY_TEXT = {
    r'\A\s*\{.*"type"\s*:\s*"(Feature(Collection)?|(Multi)?Polygon)"': GEOJSON,
    r'\A\s*<': 'an XML file',
    r'\Atype octile': 'a MovingAI grid',
    r'^[ \t]*ros__parameters\s*:': 'a ROS parameter file',
    r'^([^:{\[\n]{0,200}\d[,;\t ]+[-\d][^:{\[\n]{0,200}(\n|\Z)){2}': TABLE,
    r'(^[ \t]*|[{,] ?)["\']?(image|occupied_thresh)["\']?\s*:': NAV2_MAP,
    r'(^[ \t]*|[{,] ?)["\']?(robots|boundary|map|scenario)["\']?\s*:': SCENARIO,
}


def identify(path: Path) -> str | None:
    """Return the kind of a file, if it is a known one."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open('rb') as file:
            head = file.read(HEAD)
        for pattern, kind in BY_START.items():
            if re.match(pattern, head, re.DOTALL):
                return kind
        text = re.sub('#.*', '', '\n'.join(decode(head).splitlines()))
    except (OSError, ValueError):
        return None
    flags = re.DOTALL | re.MULTILINE | re.IGNORECASE
    return next(
        (kind for pattern, kind in BY_TEXT.items() if re.search(pattern, text, flags)), None
    )


@contextmanager
def expecting(path: Path, *kinds: str, advice: str) -> Iterator[None]:
    """If reading fails and the file is of none of these kinds, say what it is instead."""
    try:
        yield
    except InputError:
        if (kind := identify(path)) in (None, *kinds):
            raise
        raise InputError(f'this is {kind}; {advice}') from None
