"""How much a new schedule disturbs the lines."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from plant_model.problem import Problem, TaskKey
from plant_model.schedule import Task


def moved_tasks(before: Iterable[Task], after: Iterable[Task]) -> list[TaskKey]:
    """The fewest tasks that must change line, or turn on their line, to make one schedule into the other."""
    places = {task.key: task for task in before}
    moved = []
    stayed: defaultdict[str, list[Task]] = defaultdict(list)
    for task in sorted(after, key=lambda task: task.start):
        if was := places.get(task.key):
            if was.line == task.line:
                stayed[task.line].append(was)
            else:
                moved.append(task.key)
    for queue in stayed.values():
        in_turn = _longest_ascending([task.start for task in queue])
        moved += [task.key for index, task in enumerate(queue) if index not in in_turn]
    return moved


def renumbered(problem: Problem, before: Iterable[Task], after: Sequence[Task]) -> tuple[Task, ...]:
    """The same schedule, with each order's untouched sets numbered so that most tasks keep their line.

    Such sets are all alike, so a search swaps them freely, and the lines would see a change that is none.
    A pinned set is not like the others.
    """
    touched = {(task.order, task.set) for task in problem.committed} | problem.pinned_workshops.keys()
    sets_at: defaultdict[tuple[str, int, str], list[int]] = defaultdict(list)
    for task in before:
        if (task.order, task.set) not in touched:
            sets_at[task.order, task.layer, task.line].append(task.set)
    free = [task for task in after if (task.order, task.set) not in touched]
    shared = Counter(
        (t.order, t.set, was) for t in free for was in sets_at.get((t.order, t.layer, t.line), ())
    )
    numbers: dict[tuple[str, int], int] = {}
    unused = {(task.order, task.set) for task in free}
    for order, new, old in sorted(shared, key=lambda pair: (-shared[pair], pair[1] != pair[2])):
        if (order, new) not in numbers and (order, old) in unused:
            numbers[order, new] = old
            unused.remove((order, old))
    unmatched = sorted({(task.order, task.set) for task in free} - numbers.keys())
    numbers |= {key: old for key, (_, old) in zip(unmatched, sorted(unused), strict=True)}
    return tuple(
        task if (number := numbers.get(task[:2], task.set)) == task.set else task._replace(set=number)
        for task in after
    )


def _longest_ascending(values: Sequence[float]) -> set[int]:
    """The indices of a longest ascending subsequence."""
    tails: list[int] = []
    previous = []
    for index, value in enumerate(values):
        length = bisect_left(tails, value, key=values.__getitem__)
        previous.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [index]
    kept, index = set(), tails[-1] if tails else -1
    while index >= 0:
        kept.add(index)
        index = previous[index]
    return kept
