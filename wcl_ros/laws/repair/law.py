"""How much of a fleet the repair law disturbs: none of it, the robots around a change, or all."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.laws.law import LayoutLaw, Problem
from wcl_ros.laws.repair.search import TOLERANCE, Search
from wcl_ros.settings import Settings
from wcl_ros.work import Work

MENDABLE = 0.07  # the share of a territory's robots that may leave or join without a full search
SLACK = 1.07  # how much worse than a full search a mended layout may be
WORTH_A_MOVE = 1.04  # a fleet this close to the best found stays put, as after a restart
WORTH_AN_EARLY_START = 1.5  # robots set off for a rough layout if it cuts the gap this much


class _Record(NamedTuple):
    relative_gap: float  # gap / spacing, at the last full search
    robots: int  # in the territory, at the last search or mend


@dataclass
class Repair(LayoutLaw):
    """Remembers, robot by robot, how good a layout their territory allows."""

    seed: int = 0
    _records: dict[str, _Record] = field(default_factory=dict, compare=False)

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'Repair':
        """Return the law with the settings' seed."""
        return cls(settings.seed)

    def forget(self, name: str) -> None:
        """Have a robot count as a newcomer from now on."""
        self._records.pop(name, None)

    def search(self, problem: Problem) -> Work[Array]:
        """Mend the layout if little has changed and that is enough; or else search afresh."""
        names, count = problem.names, len(problem.layout)
        search = Search(problem.territory, np.random.default_rng(self.seed))
        spacing = problem.territory.covered.spacing(count)
        start = yield from search.measure(problem.layout)
        records = [self._records[name] for name in names if name in self._records]
        leavers = max((record.robots for record in records), default=0) - len(records)
        if max(leavers, count - len(records)) <= MENDABLE * count:
            newcomers = np.array([name not in self._records for name in names])
            relative_gap = float(np.median([record.relative_gap for record in records]))
            mended = yield from search.mend(start, newcomers, SLACK * relative_gap * spacing)
            if mended.gap <= TOLERANCE * SLACK * relative_gap * spacing:
                self._records.update(dict.fromkeys(names, _Record(relative_gap, count)))
                return mended.layout
        rough = yield from search.find_rough(start)
        if start.gap > WORTH_AN_EARLY_START * rough.gap:
            yield from problem.set_off(rough.layout)
        best = yield from search.refine(rough)
        self._records.update(dict.fromkeys(names, _Record(best.gap / spacing, count)))
        return best.layout if start.gap > WORTH_A_MOVE * best.gap else start.layout
