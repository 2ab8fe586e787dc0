"""All that an operator's page reads and sends."""

from collections.abc import Iterator
from itertools import islice

from fastapi import APIRouter, Request
from pydantic import BaseModel

from application_layer.api.backend import BackendDep
from application_layer.api.coils import CoilView, coil_view
from application_layer.api.common import Timestamp
from application_layer.api.lines import FaultView, fault_view
from application_layer.api.lots import LotEntryView, lot_entry_view
from application_layer.planning import commands
from data_layer.state.coils import Coil
from data_layer.state.dispatch import line_schedule, may_finish, queue_of
from data_layer.state.lengths import task_of_its_length
from data_layer.state.lines import LineTrack
from data_layer.state.logbook import LineState, LotEntry
from data_layer.state.observing import state_now
from data_layer.state.plant import PlantState
from data_layer.state.recording import recording_releases
from data_layer.state.reporting import LineReport, follow_report
from data_layer.state.revisions import Slot

router = APIRouter(tags=["operators"])

MOST_TASKS = 60


class TaskChoice(BaseModel):
    id: str
    order: str
    set: int
    layer: int
    model: str
    length_m: float


class ComingTask(TaskChoice):
    start: Timestamp
    may_start: bool


class DieChangeView(BaseModel):
    model: str
    start: Timestamp
    after_coils: int
    """How many planned coils come first, without the running one."""
    may_start: bool


class Question(BaseModel):
    """Answered by a report of `good` or `scrapped`, with the coil's id."""

    coil: CoilView
    text: str
    other_task: TaskChoice | None
    """A task that the coil has the length of."""


class LineWork(BaseModel):
    line: str
    now: Timestamp
    timezone: str
    state: LineState
    awaits_operator: bool
    """It sends no data, and counts as unattended until the next report."""
    counts_total: bool
    """Its counter shows no cuts, so a report of `cut` helps."""
    mounted: str | None
    models: list[str]
    """Those that it can make a layer of."""
    coil: CoilView | None
    hold: bool
    """The coil should stay on the line until the layers above it are done."""
    other_work: str | None
    fault: FaultView | None
    next: list[ComingTask]
    die_change: DieChangeView | None
    elsewhere: list[TaskChoice]
    """The first tasks that it could make, but that are planned for other lines or not planned."""
    questions: list[Question]
    lots: list[LotEntryView]
    """The latest entry for each material."""


@router.get("/lines/{line:text}/work")
def line_work(backend: BackendDep, line: str) -> LineWork:
    """What the line's operator needs to know now."""
    lots = backend.plant.history.latest_lot_entries(line)
    with backend.plant.reading() as state:
        return _work(state, commands.line_named(state, line), lots)


@router.post("/lines/{line:text}/reports")
def report(backend: BackendDep, request: Request, line: str, report: LineReport) -> LineWork:
    """Say what happened on the line. It corrects what the sensors showed. A double tap counts once."""
    with backend.plant.changing() as state, recording_releases(state, request.state.caller.name):
        follow_report(state, commands.line_named(state, line), report)
    return line_work(backend, line)


def _work(state: PlantState, track: LineTrack, lots: list[LotEntry]) -> LineWork:
    coil = state.coil_on(track)
    told = line_schedule(state, state.in_force, track.id).tasks[1 if coil else 0 :] if state.in_force else ()
    models = [m.id for m in state.plant.models if any(layer.hours_on(track.id) for layer in m.layers)]
    die, change = coil.model if coil else track.mounted, None
    for index, task in enumerate(told):
        is_first_on_a_bare_line = die is None and task.setup_start == task.start
        if task.model != die and not is_first_on_a_bare_line:
            may_start = task.may_start and not index and not coil
            change = DieChangeView(
                model=task.model, start=task.setup_start, after_coils=index, may_start=may_start
            )
            break
        die = task.model
    unsure = (c for c in state.coils if c.line == track.id and c.grade == "unsure" and c is not coil)
    return LineWork(
        line=track.id,
        now=state.now_ms,
        timezone=state.plant.zone.key,
        state=state_now(state, track),
        awaits_operator=track.acked_revision is None and not track.is_followed(state.now_ms),
        counts_total=track.is_measured and not track.cleaner.shows_cuts,
        mounted=track.mounted,
        models=models,
        coil=coil_view(state, coil) if coil else None,
        hold=bool(coil and coil.counts and not may_finish(state, coil.key)),
        other_work=track.other_work.what if track.other_work else None,
        fault=fault_view(state, track),
        next=[ComingTask(**vars(task)) for task in told[:MOST_TASKS]],
        die_change=change,
        elsewhere=list(islice(_elsewhere(state, track), MOST_TASKS)),
        questions=[_question(state, each) for each in unsure],
        lots=list(map(lot_entry_view, lots)),
    )


def _elsewhere(state: PlantState, track: LineTrack) -> Iterator[TaskChoice]:
    """Those for the die on the line come first, and then the soonest due."""
    own = {slot.key for slot in queue_of(state, track.id)}
    for order in sorted(state.open_orders(), key=lambda order: (order.model != track.mounted, order.c_ms)):
        layers = state.plant.model_by_id[order.model].layers
        for key in (key for number in range(1, order.quantity + 1) for key in state.keys_of(order, number)):
            layer = layers[key.layer - 1]
            if key not in own and layer.hours_on(track.id) and not state.coils.counting(key):
                task = state.coils.next_task(key)
                yield TaskChoice(id=task, **key._asdict(), model=order.model, length_m=layer.length_m)


def _question(state: PlantState, coil: Coil) -> Question:
    other = task_of_its_length(state, coil) if coil.doubt == "other_length" else None
    if coil.doubt == "unseen":
        text = "This coil was not seen to its end. Is it good?"
    elif coil.doubt == "finished_early":
        text = f"This coil was finished at about {coil.metres:.0f} of {coil.length_m:.0f} m. Is it good?"
    elif coil.doubt == "too_long":
        text = f"This coil has {coil.metres:.0f} m, not {coil.length_m:.0f} m. Is it good?"
    else:
        text = f"Was this {coil.metres:.0f} m piece scrap?"
    return Question(coil=coil_view(state, coil), text=text, other_task=_choice(other) if other else None)


def _choice(slot: Slot) -> TaskChoice:
    return TaskChoice.model_validate(slot, from_attributes=True)
