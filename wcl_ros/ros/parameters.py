"""ROS parameters from groups of settings: declared with their descriptions, checked before use."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from wcl_ros.errors import unknown
from wcl_ros.files.text import naming
from wcl_ros.settings import Checked, Spec

Group = TypeVar('Group', bound=Checked)
PREFIX = 'overrides.'


def declare(node: Node, *groups: type[Checked]) -> dict[str, Any]:
    """Declare the groups' settings, and return all values by name.

    The node must have declared its overrides automatically, so that misspelt ones can be seen.
    """
    specs = {name: spec for group in groups for name, spec in group.specs().items()}
    per_robot = {name: spec for name, spec in specs.items() if spec.per_robot}
    values = {name: spec.default for name, spec in specs.items()}
    for name, parameter in node.get_parameters_by_prefix('').items():
        if name.startswith(PREFIX):
            robot, _, key = name.rpartition('.')
            if key not in per_robot:
                raise unknown(f'parameter under {robot}:', key, per_robot)
            specs[name] = per_robot[key]
        if name in specs:
            with naming(f'parameter {name}'):
                values[name] = specs[name].check(parameter.value)
            node.undeclare_parameter(name)
        elif name not in ('use_sim_time', 'start_type_description_service'):
            # A file for all nodes may hold other nodes' parameters, but a near miss is a slip.
            if difflib.get_close_matches(name.lower(), specs, cutoff=0.8):
                raise unknown('parameter', name, specs)
            node.get_logger().warning(f"ignoring the unknown parameter '{name}'")
            node.undeclare_parameter(name)
    for name, value in values.items():
        plain = (list(value) or None) if isinstance(value, tuple) else value
        node.declare_parameter(name, plain, _describe(specs[name]), ignore_override=True)
    return values


def build(group: type[Group], values: Mapping[str, Any]) -> Group:
    """Return the group with these values."""
    return group(**{name: values[name] for name in group.specs()})


def find_overrides(group: type[Checked], values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return, for each robot that has any, its own values of the group's settings."""
    overrides: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        robot, _, key = name.removeprefix(PREFIX).rpartition('.')
        if robot and key in group.specs():
            with naming(name):
                overrides.setdefault(robot, {})[key] = group.specs()[key].check(value)
    return overrides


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
