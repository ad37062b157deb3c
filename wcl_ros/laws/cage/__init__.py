"""The cage law: open holes in a virtual copy of the fleet, anywhere or around targets."""

from wcl_ros.laws.cage.law import Cage

__all__ = ['Cage']
