"""Position tables: a name, x, y and yaw a row, as spreadsheets and people write them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.text import naming, read_text, to_number

SYNONYMS = {'robot': 'name', 'robot_name': 'name', 'id': 'name', 'theta': 'yaw', 'heading': 'yaw'}
UNITS = {'x': {'m': 1, 'cm': 0.01, 'mm': 0.001}, 'yaw': {'rad': 1, 'deg': np.pi / 180}}
UNITS['y'] = UNITS['x']

Row = tuple[int, list[str]]  # the line number, and the cells


@dataclass(frozen=True, eq=False)
class Table:
    """Names, and the (n, 3) array of x, y and yaw."""

    names: list[str]
    poses: Array


def read_table(path: Path) -> Table:
    """Read a position table. Rows with no name column are named robot_0, robot_1 and so on."""
    with naming(path):
        lines = read_text(path, limits.TEXT_BYTES).split('\n')
        filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;|"')]
        filled = [(n, line) for n, line in filled if not _is_comment(line)]
        if len(filled) > limits.POINTS + 10:
            raise InputError(f'more rows than the limit of {limits.POINTS}')
        delimiter = _find_delimiter([line for _, line in filled[-50:]])
        rows = [(n, _split(line, delimiter)) for n, line in filled]
        columns, body = _find_columns(rows)
        return _parse(columns, body, decimal_comma=delimiter != ',')


def _is_comment(line: str) -> bool:
    """Tell a comment from the `# x,y` header that NumPy writes."""
    return line.lstrip().startswith('#') and not any(
        _is_header(_split(line, delimiter)) for delimiter in ',;\t '
    )


def _find_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that most rows have. The comma may be a decimal mark."""
    for delimiter in ';\t|':
        if 2 * sum(delimiter in line.strip() for line in lines) >= len(lines) > 0:
            trailing_commas = all(', ' in line.replace('\t', ' ') for line in lines)
            return ',' if delimiter == '\t' and trailing_commas else delimiter
    return ',' if 2 * sum(',' in line for line in lines) >= len(lines) else ' '


def _split(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == ' ' else line
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f'not a table: {error}') from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _read_heading(cell: str) -> tuple[str, str]:
    """Return the column that a header cell names, and its unit, as in `X (mm)`."""
    text = cell.lower().strip('# ')
    with_unit = re.fullmatch(
        r'(x|y|yaw|theta|heading)(?: ?[(\[](.+)[)\]]|_(m|cm|mm|rad|deg))', text
    )
    name, unit = (with_unit[1], with_unit[2] or with_unit[3]) if with_unit else (text, '')
    return SYNONYMS.get(name.replace(' ', '_'), name), unit


def _is_header(cells: list[str]) -> bool:
    return {'x', 'y'} <= {_read_heading(cell)[0] for cell in cells}


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r'[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?', cell))


def _find_columns(rows: list[Row]) -> tuple[list[tuple[str, str]], list[Row]]:
    """Return the name and unit of each column, and the rows of data."""
    for index, (line, cells) in enumerate(rows):
        if _is_header(cells):
            columns = [_read_heading(cell) for cell in cells]
            for name in ('name', 'x', 'y', 'yaw'):
                if [column for column, _ in columns].count(name) > 1:
                    raise InputError(f"line {line}: two columns mean '{name}'")
            return columns, [row for row in rows[index + 1 :] if row[1] != cells]
        if sum(map(_is_number, cells)) >= 2:
            return _guess_columns(rows[:index], rows[index]), rows[index:]
    raise InputError('found no rows with x and y')


def _guess_columns(above: list[Row], first: Row) -> list[tuple[str, str]]:
    line, cells = first
    for number, skipped in above:
        if len(skipped) > 1 and (len(skipped) == len(cells) or any(map(_is_number, skipped[1:]))):
            raise InputError(
                f"line {number}: '{' '.join(skipped)[:60]}' is neither a position "
                'nor a header with the columns x and y'
            )
    named = not _is_number(cells[0])
    if len(cells) not in ((3, 4) if named else (2,)):
        raise InputError(
            f'line {line}: with no header, these {len(cells)} columns are ambiguous; '
            'add one such as name,x,y,yaw'
        )
    names = ['name', 'x', 'y', 'yaw'][: len(cells)] if named else ['x', 'y']
    return [(name, '') for name in names]


def _parse(columns: list[tuple[str, str]], body: list[Row], decimal_comma: bool) -> Table:
    if not body:
        raise InputError('there is a header but no rows')
    for name, unit in columns:
        if unit and unit not in UNITS[name]:
            raise InputError(f"column {name} is in '{unit}'; use {' or '.join(UNITS[name])}")
    where = {name: (index, unit) for index, (name, unit) in enumerate(columns)}
    names: list[str] = []
    poses, marks = [], set()
    for line, cells in body:
        with naming(f'line {line}'):
            if len(cells) > len(columns):
                hint = '' if decimal_comma else '; decimal commas need semicolons between columns'
                raise InputError(f'{len(cells)} cells for {len(columns)} columns{hint}')
            cells = cells + [''] * (len(columns) - len(cells))
            pose = []
            for name in ('x', 'y', 'yaw'):
                index, unit = where.get(name, (-1, ''))
                cell = cells[index] if index >= 0 else ''
                marks |= set(cell) & set('.,')
                if len(marks) > 1:
                    raise InputError(f"'{cell}': the numbers mix decimal points and commas")
                if not decimal_comma and re.fullmatch(r'[-+]?\d{1,3},\d{3}', cell):
                    raise InputError(
                        f"'{cell}' may have a decimal or a thousands comma; use neither"
                    )
                cell = cell.replace(',', '.') or ('0' if name == 'yaw' else '')
                with naming(name):
                    pose.append(to_number(cell) * UNITS[name].get(unit, 1))
            poses.append(pose)
            names.append(cells[where['name'][0]] if 'name' in where else f'robot_{len(names)}')
    if names[-1].lower() in ('total', 'sum') and np.allclose(np.sum(poses[:-1], 0), poses[-1]):
        raise InputError(f'line {body[-1][0]}: this is a sum, not a position; remove it')
    return Table(names, np.array(poses))
