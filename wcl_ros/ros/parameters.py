"""ROS parameters from groups of settings: declared with their descriptions, checked before use."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from wcl_ros.errors import unknown
from wcl_ros.files.text import naming
from wcl_ros.ros.arguments import NEAR_MISS
from wcl_ros.settings import Checked, Spec

Group = TypeVar('Group', bound=Checked)
OVERRIDES_PREFIX = 'overrides.'  # One robot's own value is named `overrides.ROBOT.SETTING`.
# rclpy declares these parameters itself. Both are true or false.
RCLPY_OWN = {'use_sim_time', 'start_type_description_service'}


def list_overrides(given: Mapping[str, Any]) -> list[Parameter]:
    """Return those of the given parameters that rclpy itself reads."""
    for name in given.keys() & RCLPY_OWN:
        with naming(f'parameter {name}'):
            Spec(False, '').check(given[name])
    return [Parameter(name, value=given[name]) for name in given.keys() & RCLPY_OWN]


def declare(node: Node, given: Mapping[str, Any], *groups: type[Checked]) -> dict[str, Any]:
    """Declare the groups' settings with the given values, and return all values by name."""
    specs = {name: spec for group in groups for name, spec in group.specs().items()}
    per_robot = {name: spec for name, spec in specs.items() if spec.per_robot}
    values = {name: spec.default for name, spec in specs.items()}
    for name, value in given.items():
        if name.startswith(OVERRIDES_PREFIX):
            robot, _, key = name.rpartition('.')
            if key not in per_robot:
                raise unknown(f'parameter under {robot}:', key, per_robot)
            specs[name] = per_robot[key]
        if name in specs:
            with naming(f'parameter {name}'):
                values[name] = specs[name].check(value)
        elif name not in RCLPY_OWN:
            # A file for all nodes may hold other nodes' parameters, but a near miss is a slip.
            if difflib.get_close_matches(name.lower(), specs, cutoff=NEAR_MISS):
                raise unknown('parameter', name, specs)
            longer = [known for known in specs if known.endswith(f'_{name}')]
            hint = f': did you mean {" or ".join(longer)}?' if longer else ''
            node.get_logger().warning(f"ignoring the unknown parameter '{name}'{hint}")
    for name, value in values.items():
        plain = _to_list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, plain, _describe(specs[name]), ignore_override=True)
    return values


def build(group: type[Group], values: Mapping[str, Any]) -> Group:
    """Return the group with these values."""
    return group(**{name: values[name] for name in group.specs()})


def find_overrides(group: type[Checked], values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return, for each robot that has any, its own values of the group's settings."""
    overrides: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        robot, _, key = name.removeprefix(OVERRIDES_PREFIX).rpartition('.')
        if robot and key in group.specs():
            with naming(name):
                overrides.setdefault(robot, {})[key] = group.specs()[key].check(value)
    return overrides


def _to_list(values: tuple[Any, ...]) -> list[Any] | None:
    """Return a list as ROS can hold it: of one type, and not empty."""
    numeric = all(type(value) in (int, float) for value in values)
    return [float(value) if numeric else str(value) for value in values] or None


def _describe(spec: Spec) -> ParameterDescriptor:
    # Dynamic typing lets 1 stand for 1.0. The types are checked by the settings themselves.
    descriptor = ParameterDescriptor(
        description=spec.text + (f' In {spec.unit}.' if spec.unit else ''),
        additional_constraints=f'One of: {", ".join(spec.choices)}' if spec.choices else '',
        read_only=not spec.live,
        dynamic_typing=True,
    )
    if spec.bounds and isinstance(spec.default, float):
        low, high = map(float, spec.bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif spec.bounds:
        low, high = map(int, spec.bounds)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
