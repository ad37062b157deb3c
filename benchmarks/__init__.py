"""Measurements behind docs/performance.md. Run each as `python -m benchmarks.NAME`."""

from wcl_ros.program import limit_threads

limit_threads()
