"""Parameter files as people save them, rewritten into the narrow form that rcl reads."""

import json
from pathlib import Path
from typing import Any

from wcl_ros.errors import InputError, unknown
from wcl_ros.files.text import describe, naming
from wcl_ros.files.yaml_file import as_mapping, read_yaml

SECTION = 'ros__parameters'


def rewrite_files(argv: list[str], folder: Path) -> list[str]:
    """Return the arguments, with each parameter file replaced by a clean copy in the folder."""
    argv = list(argv)
    for index in range(1, len(argv)):
        if argv[index - 1] == '--params-file':
            copy = folder / f'{index}.yaml'
            copy.write_text(
                json.dumps(read_parameter_file(Path(argv[index])), ensure_ascii=False), 'utf-8'
            )
            argv[index] = str(copy)
    return argv


def read_parameter_file(path: Path) -> dict[str, Any]:
    """Return the file's sections, one for each node."""
    with naming(path):
        return _clean_nodes(read_yaml(path))


def _clean_nodes(nodes: dict[str, Any]) -> dict[str, Any]:
    cleaned = {}
    for name, entry in nodes.items():
        if name == SECTION:
            cleaned[name] = _clean_values(as_mapping(entry or {}))
        elif name.lower().startswith('ros_param'):
            raise unknown('key', name, [SECTION])
        elif not isinstance(entry, dict):
            raise InputError(f"'{name}' must stand under a node's name and then '{SECTION}'")
        else:
            cleaned[name] = _clean_nodes(as_mapping(entry))
    return cleaned


def _clean_values(values: dict[str, Any]) -> dict[str, Any]:
    """Drop empty entries and give each list one type: rcl refuses both `[]` and `[1, 2.5]`."""
    cleaned = {}
    for name, value in values.items():
        if isinstance(value, dict):
            value = _clean_values(as_mapping(value))
        elif isinstance(value, list):
            kinds = {type(entry) for entry in value}
            if not kinds <= {bool, int, float, str}:
                raise InputError(
                    f'{name}: a list of plain values is expected, not {describe(value)}'
                )
            if len(kinds) > 1:
                value = [float(entry) if kinds == {int, float} else str(entry) for entry in value]
        if value not in (None, [], {}):
            cleaned[name] = value
    return cleaned
