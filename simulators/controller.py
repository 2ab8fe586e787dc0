"""A line's reading of its schedule: what comes next, and when it may begin."""

from plant_model.errors import InputError, unknown
from plant_model.messages import LineSchedule, LineTask
from plant_model.problem import Problem


class SimulatedController:
    def __init__(self, problem: Problem, line: str) -> None:
        self._problem = problem
        self._line = line
        self._tasks: dict[str, LineTask] = {}
        self._started: set[str] = set()

    def require_workable(self, schedule: LineSchedule) -> None:
        """Raise InputError if the schedule is another line's, or holds a coil that this line cannot make."""
        if schedule.line != self._line:
            raise InputError(f"it is meant for line {schedule.line!r}")
        models = self._problem.model_by_id
        for task in schedule.tasks:
            if task.model not in models:
                raise InputError(unknown("model", task.model, models))
            layers = models[task.model].layers
            if not 1 <= task.layer <= len(layers) or layers[task.layer - 1].hours_on(self._line) is None:
                raise InputError(f"the line cannot make layer {task.layer} of {task.model}")

    def follow(self, schedule: LineSchedule) -> None:
        self._tasks = {task.id: task for task in schedule.tasks}

    @property
    def first_id(self) -> str | None:
        """The task that the platform takes to be on the line, or else next."""
        return next(iter(self._tasks), None)

    def next_task(self) -> LineTask | None:
        """The first task not yet started, or None if there is none or it may not start."""
        task = self.first_open_task()
        return task if task and task.may_start else None

    def first_open_task(self) -> LineTask | None:
        return next((task for task in self._tasks.values() if task.id not in self._started), None)

    def others_like(self, task: LineTask) -> list[LineTask]:
        """The other tasks of its model that could be started now."""
        waiting = (other for other in self._tasks.values() if other.id not in self._started)
        return [other for other in waiting if other.model == task.model and other.may_start and other != task]

    def note_started(self, task: LineTask) -> None:
        self._started.add(task.id)

    def may_finish(self, task: LineTask) -> bool:
        """A coil that has vanished from the schedule has nothing to wait for."""
        return task.id not in self._tasks or self._tasks[task.id].may_finish
