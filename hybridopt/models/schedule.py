"""When a train leaves and arrives: by the times of its line, by a share of slack, or flat out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hybridopt.errors import InputError, warn
from hybridopt.models.coasting import running_time_s, speeds_for
from hybridopt.models.driving import Course, fastest_course
from hybridopt.models.journey import Journey
from hybridopt.models.train import DWELL_S, Floats, Line, Train

# A lack this small is the rounding of a time that was copied from a flat-out run.
_ROUNDING_S = 0.05
# Running times above this many times the shortest may be in the wrong unit.
_DOUBTFUL = 10


def journeys(
    line: Line,
    train: Train,
    *,
    back: bool = False,
    dwell_s: float = DWELL_S,
    slack: float | None = None,
) -> list[Journey]:
    """A train's run from the first stop to the last, and its return if that is asked for.

    The train keeps the line's times, and takes as long to run back. Where the line has none, it
    runs flat out. It spends any spare time so as to use the least energy.

    Parameters
    ----------
    line, train
        The line with its stops, and the loaded train.
    back
        Whether to add the return, as a second journey.
    dwell_s
        The wait at stops that give none of their own [s]. Default: 30, assumed.
    slack
        In place of the line's times: the fraction by which each run between two stops takes longer
        than its shortest time.

    Raises
    ------
    InputError
        If the train stalls, or cannot keep the line's times.
    """
    courses = [
        fastest_course(line, train, reverse=reverse, dwell_s=dwell_s)
        for reverse in (False, True)[: 1 + back]
    ]
    if slack is not None and line.is_timed:
        warn(f"{line.name}: its times are not used, since a slack of {slack:g} is given.")
    if slack is not None or not line.is_timed:
        return [_with_slack(course, slack or 0.0) for course in courses]
    out = _on_time(courses[0], line)
    if not back:
        return [out]
    spare_s = out.running_time_s - _shortest_s(courses[1]).sum()
    if spare_s < -_ROUNDING_S:
        warn(f"{line.name}: even flat out, the way back takes {-spare_s:.1f} s longer.")
    return [out, _with_slack(courses[1], max(spare_s, 0) / (out.running_time_s - spare_s))]


def _shortest_s(course: Course) -> Floats:
    """The flat-out time of each section."""
    cells_m, speed_m_s = np.diff(course.nodes_m), course.speed_m_s
    return np.array(
        [running_time_s(cells_m[a:b], speed_m_s[a : b + 1]) for a, b in pairwise(course.halts)]
    )


def _with_slack(course: Course, slack: float) -> Journey:
    return _taking(course, (1 + slack) * _shortest_s(course)) if slack else course.journey()


def _taking(course: Course, running_s: Floats) -> Journey:
    cells_m, speed_m_s = np.diff(course.nodes_m), course.speed_m_s.copy()
    for n, (a, b) in enumerate(pairwise(course.halts)):
        section = cells_m[a:b], course.track_n[a:b], course.speed_m_s[a : b + 1]
        speed_m_s[a : b + 1] = speeds_for(running_s[n], course.train, *section)
        if abs(running_time_s(cells_m[a:b], speed_m_s[a : b + 1]) - running_s[n]) > _ROUNDING_S:
            raise InputError(
                f"{course.name}, from {course.names[n]} to {course.names[n + 1]}: in "
                f"{running_s[n]:,.0f} s, the train is too slow to rush the gradient, and stalls. "
                "Allow less time, or take a stronger train."
            )
    return replace(course, speed_m_s=speed_m_s).journey()


def _on_time(course: Course, line: Line) -> Journey:
    """From each stop that has a time to the next, the sections share the slack evenly.

    Where time is short, dwells give way as far as the line allows, and then its punctuality.
    """
    shortest_s, dwells_s = _shortest_s(course), course.dwells_s.copy()
    least_s = np.minimum(dwells_s, [stop.least_dwell_s for stop in line.stops])
    timed = [(n, stop.time_s) for n, stop in enumerate(line.stops) if stop.time_s is not None]
    running_s, late_s = shortest_s.copy(), np.zeros(len(dwells_s))
    for (a, from_s), (b, to_s) in pairwise(timed):
        halts = slice(a + 1, min(b + 1, len(dwells_s) - 1))  # the last stop's time is an arrival
        need_s = shortest_s[a:b].sum()
        spare_s = to_s - from_s - late_s[a] - dwells_s[halts].sum() - need_s
        place = f"{line.name}, from {course.names[a]} to {course.names[b]}"
        if spare_s >= 0:
            running_s[a:b] *= 1 + spare_s / need_s
            if spare_s > _DOUBTFUL * need_s:
                warn(
                    f"{place}: {to_s - from_s:,.0f} s for a run of {need_s:,.0f} s makes the train "
                    "crawl. Check the times (7:30 is hours and minutes), or give a long dwell."
                )
            continue
        give_s = dwells_s[halts] - least_s[halts]
        cut_s = min(-spare_s, give_s.sum())
        dwells_s[halts] -= give_s * cut_s / (give_s.sum() or 1)
        late_s[b] = -spare_s - cut_s
        if late_s[b] > max(line.rounding_s, _ROUNDING_S):
            behind = f", and starts {late_s[a]:.1f} s late" if late_s[a] > _ROUNDING_S else ""
            raise InputError(
                f"{place}: the timetable lacks {late_s[b]:.1f} s. It allows {to_s - from_s:,.10g} "
                f"s, but the train needs {need_s:,.1f} s flat out and stands for "
                f"{dwells_s[halts].sum():.10g} s{behind}. Allow more time, shorten the dwell, take "
                "a stronger train, or give a slack in place of the times."
            )
    _warn_of_haste(line.name, course.dwells_s - dwells_s, late_s)
    return _taking(replace(course, dwells_s=dwells_s), running_s)


def _warn_of_haste(name: str, cut_s: Floats, late_s: Floats) -> None:
    found = []
    if cut_s.any():
        found.append(f"cuts {np.count_nonzero(cut_s)} dwell(s) by up to {cut_s.max():.0f} s")
    if late := np.count_nonzero(late_s > _ROUNDING_S):
        found.append(f"is up to {late_s.max():.0f} s into the published minute at {late} stop(s)")
    if found:
        warn(f"{name}: where time is tight, the train runs flat out, and {' and '.join(found)}.")
