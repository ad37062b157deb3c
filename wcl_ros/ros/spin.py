"""Running a node until a signal comes, and closing it whatever happens."""

import gc
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from wcl_ros.errors import InputError
from wcl_ros.program import StopSignal
from wcl_ros.ros.arguments import read_arguments

try:
    # With hundreds of topics this executor has a third of the load. Early Jazzy releases lack it.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = SingleThreadedExecutor


def start_ros(arguments: list[str]) -> None:
    """Start rclpy without its signal handlers, which would shut down before a node is closed."""
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f'bad ROS arguments: {str(error).partition(", at ")[0]}') from None


def run_node(make: Callable[[dict[str, Any]], Any], program: str, stop: StopSignal) -> None:
    """Spin a node that has a `metronome`, and the methods `wind_down` and `close`.

    After the signal, it spins on until `wind_down` returns true.
    """
    given, arguments = read_arguments(sys.argv, program)
    start_ros(arguments)
    try:
        node = make(given)
        # Without this, each full collection would walk all the libraries, and delay a tick.
        gc.freeze()
        try:
            executor = Executor()
            executor.add_node(node)
            # Python sees a signal only while it runs, so keep it running.
            node.metronome.add(0.05, lambda: None)
            with node.metronome.running(executor):
                while not (stop.received and node.wind_down()):
                    executor.spin_once(timeout_sec=0.1)
                    node.metronome.raise_failure()
        finally:
            node.close()
    finally:
        rclpy.try_shutdown()
