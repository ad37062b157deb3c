"""Where robots should stand. Each law is one module or folder, behind the interface in `law`."""

from wcl_ros.arrays import Array
from wcl_ros.laws.cage import Cage
from wcl_ros.laws.law import Law
from wcl_ros.laws.paper import Paper
from wcl_ros.laws.repair.law import Repair
from wcl_ros.laws.spectral.law import Spectral
from wcl_ros.settings import Settings

# The class that serves each value of the setting `law`.
LAWS: dict[str, type[Law]] = {'repair': Repair, 'spectral': Spectral, 'paper': Paper, 'cage': Cage}


def make_law(settings: Settings, targets: Array) -> Law:
    """Return the law that the settings name."""
    return LAWS[settings.law].configure(settings, targets)
