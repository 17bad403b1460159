"""Conditions that only the step gives away: parts of a recording whose ladders disagree."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.conditioning.cleaning import Cleaned
from sdmc.conditioning.conditions import Condition
from sdmc.conditioning.histogram import Grid
from sdmc.data.stretches import merged
from sdmc.data.trace import Trace
from sdmc.levels.ladder import NEAR, REPEATED, Ladder, Visits
from sdmc.levels.search import Sighting, search

N_PARTS = 12
LONGEST_PART = 1 << 19  # samples of a part that are read, to bound the time and the memory
MOST_SWEEPS = 48  # that are read one by one. The others join the condition that they resemble.
SAME_SIZE = 0.08  # relative: the scatter of one step from part to part
OTHER_SIZE = 0.2  # relative: a sub-level near the full opening shortens a step by less


@dataclass(frozen=True)
class _Part:
    sweep: int
    span: slice
    ladder: Ladder

    @property
    def sign(self) -> float:
        return float(np.sign(self.ladder.levels.mean()))


def by_step(cleaned: Cleaned, whole: Sighting | None) -> list[Condition]:
    """Two or more conditions, or none. `whole` is what the recording shows when it is pooled."""
    parts = sorted(_steady_parts(cleaned), key=lambda part: (part.sign, part.ladder.step))
    groups = [parts[:1]]
    for last, part in pairwise(parts):
        if part.sign != last.sign or part.ladder.step > (1 + SAME_SIZE) * last.ladder.step:
            groups.append([])
        groups[-1].append(part)
    # One odd part may hold a change of condition, unless it is a whole sweep.
    lengths = list(map(len, cleaned.trace.sweeps))
    groups = [g for g in groups if len(g) > 1 or (g and _size(g[0].span) == lengths[g[0].sweep])]
    if not any(_differ(*pair, whole) for pair in combinations(groups, 2)):
        return []
    return _divided(cleaned, groups)


def _size(span: slice) -> int:
    return int(span.stop - span.start)


def _steady_parts(cleaned: Cleaned) -> list[_Part]:
    trace, parts = cleaned.trace, []
    sweeps = trace.sweeps
    for number in np.unique(np.linspace(0, len(sweeps) - 1, MOST_SWEEPS).round()).astype(int):
        count = max(1, N_PARTS * len(sweeps[number]) // len(trace.values))
        edges = trace.starts[number] + np.arange(count + 1) * len(sweeps[number]) // count
        for first, stop in pairwise(edges.tolist()):
            piece = Trace(trace.values[first:stop][:LONGEST_PART], np.zeros(1, dtype=int))
            seen = search(piece, cleaned.span, cleaned.kernel, drifts=False)
            if seen and _is_steady(seen):
                parts.append(_Part(int(number), slice(first, stop), seen.ladder))
    return parts


def _is_steady(seen: Sighting) -> bool:
    """Whether its levels hold the rests, and two are visited again and again in both halves."""
    ladder, rests = seen.ladder, seen.windows.resting()
    places = ladder.places(rests.means)
    if np.mean(np.abs(places - np.rint(places).clip(0, ladder.size - 1)) < NEAR) < 1 - NEAR:
        return False
    visits = Visits(rests, ladder.levels, NEAR * ladder.step)
    is_late = visits.start > seen.windows.positions.mean()
    counts = [
        np.bincount(visits.level[half], minlength=ladder.size) for half in (is_late, ~is_late)
    ]
    return bool(np.sort(np.min(counts, axis=0))[-2] >= REPEATED) and ladder.merit == ladder.size


def _differ(one: list[_Part], other: list[_Part], whole: Sighting | None) -> bool:
    small, large = sorted(float(np.median([p.ladder.step for p in g])) for g in (one, other))
    if large > (1 + OTHER_SIZE) * small:
        # Sub-levels and a second kind of channel turn up among the other group's peaks too.
        return _has_own_level(one, other, small) and _has_own_level(other, one, small)
    # The sign has changed. Drift through zero does that too, but smoothly, and keeps one ladder.
    sizes = sum(max(part.ladder.size for part in group) for group in (one, other))
    return one[0].sign != other[0].sign and not (
        whole is not None
        and whole.ladder.merit == whole.ladder.size < max(sizes - 1, 3)
        and abs(whole.ladder.step / small - 1) < OTHER_SIZE
        and np.abs(np.diff(whole.baseline.curve.values)).max(initial=0) < small
    )


def _has_own_level(group: list[_Part], other: list[_Part], step: float) -> bool:
    theirs = np.concatenate([part.ladder.peaks for part in other])
    misses = (np.abs(part.ladder.levels[:, None] - theirs).min(axis=1).max() for part in group)
    return 2 * sum(miss > OTHER_SIZE / 2 * step for miss in misses) > len(group)


def _divided(cleaned: Cleaned, groups: list[list[_Part]]) -> list[Condition]:
    """Give every sample to a group, by the likelihood of its histogram."""
    trace = cleaned.trace
    pooled = [np.concatenate([trace.values[part.span] for part in group]) for group in groups]
    pooled = [values[np.isfinite(values)] for values in pooled]
    grid = Grid.over(np.concatenate(pooled), min(g[0].ladder.step for g in groups) * SAME_SIZE)
    logs = np.log([grid.density(values) / len(values) + 1e-4 for values in pooled])

    def logliks(span: slice) -> Floats:
        values = trace.values[span]
        return np.asarray(
            logs[:, grid.places(np.nan_to_num(values)).astype(int)] * ~np.isnan(values)
        )

    rows: list[list[tuple[int, int]]] = [[] for _ in groups]
    for number, (first, stop) in enumerate(pairwise([*trace.starts.tolist(), len(trace.values)])):
        known = sorted(
            ((p.span.start + p.span.stop) // 2, label)
            for label, group in enumerate(groups)
            for p in group
            if p.sweep == number
        ) or [(first, int(logliks(slice(first, stop)).sum(axis=1).argmax()))]
        for (left, old), (right, new) in pairwise(known):
            if old != new:
                cut = left + int(
                    np.cumsum(np.subtract(*logliks(slice(left, right))[[old, new]])).argmax()
                )
                rows[old].append((first, cut))
                first = cut
        rows[known[-1][1]].append((first, stop))
    return sorted((Condition(merged(np.array(r))) for r in rows), key=lambda c: c.stretches[0, 0])
