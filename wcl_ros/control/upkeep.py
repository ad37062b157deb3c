"""How much of a fleet the repair law disturbs: none of it, the robots around a change, or all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.control.repair import TOLERANCE, Repair
from wcl_ros.control.territory import Work

MENDABLE = 0.07  # the share of a territory's robots that may leave or join without a full search
SLACK = 1.07  # how much worse than a full search a mended layout may be
WORTH_A_MOVE = 1.04  # a fleet this close to the best found stays put, as after a restart
WORTH_A_SKETCH = 1.5  # robots set off before the search ends if a sketch cuts the gap this much


class _Record(NamedTuple):
    standard: float  # gap / spacing, at the last full search
    company: int  # robots in the territory, at the last search or mend


class Upkeep:
    """Remembers, robot by robot, how good a layout their territory allows."""

    def __init__(self) -> None:
        self._records: dict[str, _Record] = {}

    def forget(self, name: str) -> None:
        """Have a robot count as a newcomer from now on."""
        self._records.pop(name, None)

    def improve(
        self,
        repair: Repair,
        names: list[str],
        layout: Array,
        set_off: Callable[[Array], Work[None]],
    ) -> Work[Array]:
        """Return the layout to go to. `set_off` may be given a rough one in the meantime."""
        spacing = repair.territory.covered.spacing(len(names))
        start = yield from repair.measure(layout)
        newcomers = np.array([name not in self._records for name in names])
        records = [self._records[name] for name in names if name in self._records]
        leavers = max((record.company for record in records), default=0) - len(records)
        if max(leavers, newcomers.sum()) <= MENDABLE * len(names):
            standard = float(np.median([record.standard for record in records]))
            mended = yield from repair.mend(start, newcomers, SLACK * standard * spacing)
            if mended.gap <= TOLERANCE * SLACK * standard * spacing:
                self._records.update(dict.fromkeys(names, _Record(standard, len(names))))
                return mended.layout
        sketch = yield from repair.sketch(start)
        if start.gap > WORTH_A_SKETCH * sketch.gap:
            yield from set_off(sketch.layout)
        best = yield from repair.refine(sketch)
        self._records.update(dict.fromkeys(names, _Record(best.gap / spacing, len(names))))
        return best.layout if start.gap > WORTH_A_MOVE * best.gap else start.layout
