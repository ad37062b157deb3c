"""Sharing robots among unconnected parts of a floor, so that the longest gap is short.

A part's gap is known only after a search, and a search is dear. So robots are shared by a power law
through the gaps that are known, and the share is searched, until it no longer changes. Then each
part that can spare robots gives them to the part with the longest gap.
"""

import numpy as np

from wcl_ros.coverage.survey import HEXAGON
from wcl_ros.errors import InputError
from wcl_ros.laws.repair.candidate import Candidate
from wcl_ros.planning.placing import COUNT_POWER, COUNT_PRECISION, NoRoomError, Placer
from wcl_ros.work import Work

SHARING_ROUNDS = 6  # The power law gets this many tries, and each part this many gifts.


class _Part:
    """One unconnected part of the floor.

    Attributes:
        least, most: The fewest robots that it must get, and the most that may fit.
        layouts: For a number of robots, the layout that a quick search has found.
    """

    def __init__(self, placer: Placer) -> None:
        self.placer = placer
        self.least = max(len(placer.fixed), 1)
        self.most = np.inf
        self.layouts: dict[int, Candidate] = {}

    def measure_gap(self, count: int) -> Work[float]:
        """Return the gap of so many robots; infinity if there is no room for them."""
        if count not in self.layouts and count <= self.most:
            try:
                self.layouts[count] = yield from self.placer.place_quickly(count)
            except NoRoomError as error:
                self.most = min(error.capacity, count - 1)
        return self.layouts[count].gap if count in self.layouts else np.inf

    def predict_gap(self, count: int) -> float:
        """Return the gap that so many robots are likely to reach."""
        if not self.layouts:
            area = self.placer.parking.territory.covered.exact.area
            return float(np.sqrt(area / HEXAGON / count))
        nearest = min(self.layouts, key=lambda known: abs(np.log(known / count)))
        return self.layouts[nearest].gap * (nearest / count) ** (1 / COUNT_POWER)


def place_in_parts(placers: list[Placer], robots: int) -> Work[list[Candidate]]:
    """Return a layout for each part, of so many robots in all."""
    parts = [_Part(placer) for placer in placers]
    fixed = sum(len(placer.fixed) for placer in placers)
    least = sum(part.least for part in parts)
    if robots < fixed:
        raise InputError(f'{robots} robots are fewer than the {fixed} that are fixed')
    if robots < least:
        raise InputError(f'{len(parts)} unconnected parts of the floor take {least} robots')
    counts = [robots] if len(parts) == 1 else (yield from _share(parts, robots))
    layouts = []
    for part, count in zip(parts, counts, strict=True):
        thorough = yield from part.placer.place(count)
        quick = part.layouts.get(count, thorough)
        layouts.append(min(thorough, quick, key=lambda layout: layout.gap))
    return layouts


def _share(parts: list[_Part], robots: int) -> Work[list[int]]:
    """Return the number of robots for each part."""
    tried: dict[tuple[int, ...], list[float]] = {}  # For each sharing, it has the parts' gaps.

    def measure(counts: list[int]) -> Work[list[float]]:
        gaps = []
        for part, count in zip(parts, counts, strict=True):
            gaps.append((yield from part.measure_gap(count)))
        tried[tuple(counts)] = gaps
        return gaps

    def find_best() -> list[int]:
        """Return the sharing whose longest gap is shortest. The next longest breaks a tie."""
        return list(min(tried, key=lambda counts: sorted(tried[counts], reverse=True)))

    # An infinite gap means that some part has no room for its robots.
    while len(tried) < SHARING_ROUNDS or np.isinf(max(tried[tuple(find_best())])):
        counts = _share_by_prediction(parts, robots)
        if tuple(counts) in tried:
            break
        yield from measure(counts)
    counts = find_best()
    for _ in range(SHARING_ROUNDS * len(parts)):
        counts = yield from _give_to_worst(parts, counts, tried[tuple(counts)])
        if tuple(counts) in tried:
            break
        gaps = yield from measure(counts)
        if np.isinf(max(gaps)):
            break
    return find_best()


def _share_by_prediction(parts: list[_Part], robots: int) -> list[int]:
    """Give one robot after another to the part whose gap is likely to be the longest."""
    capacity = sum(part.most for part in parts)
    if robots > capacity:
        raise NoRoomError(robots, int(capacity), parts[0].placer.parking)
    counts = [part.least for part in parts]

    def find_need(row: int) -> float:
        return parts[row].predict_gap(counts[row]) if counts[row] < parts[row].most else -np.inf

    needs = [find_need(row) for row in range(len(parts))]
    for _ in range(robots - sum(counts)):
        neediest = int(np.argmax(needs))
        counts[neediest] += 1
        needs[neediest] = find_need(neediest)
    return counts


def _give_to_worst(parts: list[_Part], counts: list[int], gaps: list[float]) -> Work[list[int]]:
    """Return the counts after a gift from the best-served part that stays better than the worst."""
    worst = int(np.argmax(gaps))
    counts = counts.copy()
    for giver in np.argsort(gaps)[:-1].tolist():
        gift = max(1, round(2 * COUNT_PRECISION * min(counts[giver], counts[worst])))
        if giver == worst or counts[giver] - gift < parts[giver].least:
            continue
        gap_after_giving = yield from parts[giver].measure_gap(counts[giver] - gift)
        if gap_after_giving < gaps[worst]:
            counts[giver] -= gift
            counts[worst] += gift
            break
    return counts
