"""How one coil was made, and the certificate of a set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, get_args

from data_layer.live import LivePlant
from data_layer.production.line_log import CLEANING_LAG_MS, MadeCoil, line_log
from data_layer.production.lots import lots_in_use
from data_layer.production.profile import Part, Profile
from data_layer.state.coils import Coil, Grade
from data_layer.state.logbook import LotEntry, Material, Temperatures
from data_layer.telemetry.cleaning import SHORTEST_GAP_MS
from plant_model.clock import MINUTE_MS, Instant
from plant_model.errors import ConflictError, NotFoundError

Heated = Literal["mold", "oven"]
Verdict = Literal["within", "outside", "incomplete", "no_limits", "no_data"]

SLOWEST_SENSOR_MS = 5 * MINUTE_MS
"""A temperature may be absent for this long while the line is heard."""


@dataclass(frozen=True)
class Metres:
    from_m: float
    to_m: float


@dataclass(frozen=True)
class Spread:
    low_c: float
    mean_c: float
    high_c: float


@dataclass(frozen=True)
class Section(Metres):
    """At most ten minutes of pulling, or a gap in the data."""

    start: Instant
    end: Instant
    speed_m_per_min: float | None
    mold: Spread | None
    oven: Spread | None


@dataclass(frozen=True)
class TemperatureCheck:
    """Of the time in which plank was pulled."""

    part: Heated
    limits_c: tuple[float, float] | None
    low_c: float | None
    high_c: float | None
    verdict: Verdict
    """`incomplete` is within the limits wherever it was measured."""
    outside: list[Metres]


@dataclass(frozen=True)
class CoilStop:
    at_m: float
    start: Instant
    end: Instant
    reason: str | None


@dataclass(frozen=True)
class LotUse(Metres):
    material: Material
    lots: list[str]
    entered_at: Instant
    entered_by: str | None


@dataclass(frozen=True)
class CoilRelease:
    at: Instant
    by: str | None
    """The token's name. Null where the API was open."""
    was: str
    note: str | None


@dataclass(frozen=True)
class CoilCorrection:
    at: Instant
    text: str


@dataclass(frozen=True)
class CoilRecord:
    id: int
    task: str
    order: str
    set: int
    layer: int
    line: str
    die: str
    """The model that the die is for."""
    start: Instant
    end: Instant | None
    length_m: float
    metres: float
    measured: bool
    """If not, every metre in the record is worked out from the time."""
    nominal_speed_m_per_min: float | None
    grade: Grade
    note: str | None
    release: CoilRelease | None
    lots: list[LotUse]
    temperatures: list[TemperatureCheck]
    stops: list[CoilStop]
    sections: list[Section]
    corrections: list[CoilCorrection]
    missing: list[str]
    """All that the record should say but cannot, in words."""


@dataclass(frozen=True)
class Certificate:
    plant: str
    order: str
    customer: str | None
    model: str
    set: int
    issued_at: Instant
    missing_layers: list[int]
    """Those with no finished coil that counts. The set is whole only if there are none."""
    coils: list[CoilRecord]
    """Those that make up the set, top layer first."""
    other_coils: list[int]
    """The ids of coils that were begun for the set, but are not part of it."""


def certificate(plant: LivePlant, order_id: str, number: int) -> Certificate:
    if not (order := plant.history.order(order_id)):
        raise NotFoundError(f"unknown order {order_id!r}", "order")
    begun = plant.history.coils_of(order_id, number)
    if number > order.quantity and not begun:
        raise NotFoundError(f"order {order_id} has sets 1 to {order.quantity}", "set")
    with plant.reading() as state:
        now_ms, layers = state.now_ms, [key.layer for key in state.keys_of(order, number)]
    by_layer = {coil.layer: coil for coil in begun if coil.counts and coil.is_done(now_ms)}
    return Certificate(
        plant=plant.plant.name,
        order=order.id,
        customer=order.customer,
        model=order.model,
        set=number,
        issued_at=now_ms,
        missing_layers=[layer for layer in layers if layer not in by_layer],
        coils=[coil_record(plant, by_layer[layer].id) for layer in layers if layer in by_layer],
        other_coils=[coil.id for coil in begun if coil is not by_layer.get(coil.layer)],
    )


def coil_record(plant: LivePlant, id_: int) -> CoilRecord:
    made, profile = profile_of(plant, id_)
    coil, speed = made.coil, made.nominal_m_per_h
    uses = list(lots_in_use(plant.history.lot_entries(coil.line), coil.started_ms, made.end_ms))
    release = plant.history.last_release(id_) if coil.counts else None
    missing = list(_missing(made, profile, uses))
    if coil.grade == "released" and not release:
        missing.append("It is not known who released it.")
    return CoilRecord(
        id=coil.id,
        task=coil.task,
        **coil.key._asdict(),
        line=coil.line,
        die=coil.model,
        start=coil.started_ms,
        end=coil.ended_ms if made.is_ended else None,
        length_m=coil.length_m,
        metres=round(made.metres, 2),
        measured=made.conditions.is_measured,
        nominal_speed_m_per_min=speed / 60 if speed else None,
        grade=coil.grade,
        note=coil.note,
        release=CoilRelease(release.at_ms, release.who, release.was, release.note) if release else None,
        lots=[
            LotUse(
                *metres_between(profile, start, end), entry.material, entry.lots, entry.entered_ms, entry.who
            )
            for start, end, entry in uses
        ],
        temperatures=[_check(made, profile, heated) for heated in get_args(Heated)],
        stops=[_stop(parts) for parts in profile.standstills()],
        sections=[_section(part) for part in profile.parts if not part.stands],
        corrections=[CoilCorrection(each.at_ms, each.text) for each in plant.history.corrections_of(id_)],
        missing=missing,
    )


def profile_of(plant: LivePlant, id_: int) -> tuple[MadeCoil, Profile]:
    if not (coil := plant.history.coil(id_)):
        raise NotFoundError(f"unknown coil {id_}")
    with plant.reading() as state:
        end_ms = max(coil.started_ms, state.now_ms) if coil.ended_ms is None else coil.ended_ms
    log = line_log(plant, coil.line, coil.started_ms, end_ms)
    if not (made := next((each for each in log.coils if _is_same(each.coil, coil)), None)):
        raise ConflictError("was changed just now; ask again", f"coil {id_}")
    return made, Profile(made, log)


def _is_same(one: Coil, other: Coil) -> bool:
    return (one.id, one.started_ms) == (other.id, other.started_ms)


def metres_between(profile: Profile, start_ms: int, end_ms: int) -> tuple[float, float]:
    return round(profile.metre_at(start_ms), 2), round(profile.metre_at(end_ms), 2)


def _seen(part: Part, heated: Heated) -> Temperatures | None:
    if not part.stretch:
        return None
    return part.stretch.mold_temp_c if heated == "mold" else part.stretch.oven_temp_c


def _section(part: Part) -> Section:
    stretch = part.stretch
    speed = round(stretch.timed_m * MINUTE_MS / stretch.timed_ms, 4) if stretch and stretch.timed_ms else None
    mold, oven = (
        Spread(*(round(c, 2) for c in (seen.low_c, seen.total_c / seen.count, seen.high_c))) if seen else None
        for seen in (_seen(part, "mold"), _seen(part, "oven"))
    )
    return Section(round(part.from_m, 2), round(part.to_m, 2), part.start_ms, part.end_ms, speed, mold, oven)


def _stop(parts: list[Part]) -> CoilStop:
    reasons = dict.fromkeys(part.stop.reason for part in parts if part.stop and part.stop.reason)
    return CoilStop(
        round(parts[0].from_m, 2), parts[0].start_ms, parts[-1].end_ms, "; ".join(reasons) or None
    )


def _check(made: MadeCoil, profile: Profile, heated: Heated) -> TemperatureCheck:
    limits = made.conditions.mold_temp_c if heated == "mold" else made.conditions.oven_temp_c
    pulled = [part for part in profile.parts if not part.stands]
    seen = [each for part in pulled if (each := _seen(part, heated))]
    if not seen:
        return TemperatureCheck(heated, limits, None, None, "no_data", [])

    def is_outside(part: Part) -> bool:
        each = _seen(part, heated)
        return bool(limits and each and (each.low_c < limits[0] or each.high_c > limits[1]))

    outside = [Metres(round(run[0].from_m, 2), round(run[-1].to_m, 2)) for run in _runs(pulled, is_outside)]
    has_gaps = profile.metres < made.metres and not profile.fits
    has_gaps |= any(_unheard(made, profile)) or any(_without(profile, heated))
    verdict: Verdict = "outside" if outside else "incomplete" if has_gaps else "within"
    low, high = min(each.low_c for each in seen), max(each.high_c for each in seen)
    return TemperatureCheck(
        heated, limits, round(low, 2), round(high, 2), verdict if limits else "no_limits", outside
    )


def _runs(
    parts: list[Part], belongs: Callable[[Part], bool], longer_than_ms: int = 0
) -> Iterator[list[Part]]:
    runs = (list(run) for is_wanted, run in groupby(parts, key=belongs) if is_wanted)
    return (run for run in runs if sum(part.end_ms - part.start_ms for part in run) > longer_than_ms)


def _unheard(made: MadeCoil, profile: Profile) -> Iterator[list[Part]]:
    """The newest readings of a running coil are still being cleaned."""
    for run in _runs(profile.parts, lambda part: not part.stretch and not part.stands, SHORTEST_GAP_MS):
        if made.is_ended or run[0].start_ms < made.end_ms - CLEANING_LAG_MS or run[-1].end_ms < made.end_ms:
            yield run


def _without(profile: Profile, heated: Heated) -> Iterator[list[Part]]:
    heard = [part for part in profile.parts if part.stretch and not part.stands]
    return _runs(heard, lambda part: not _seen(part, heated), SLOWEST_SENSOR_MS)


def _missing(made: MadeCoil, profile: Profile, uses: list[tuple[int, int, LotEntry]]) -> Iterator[str]:
    coil, is_measured = made.coil, made.conditions.is_measured
    if not made.is_ended:
        yield "The coil is still on its line."
    for material in get_args(Material):
        first_ms = min((start_ms for start_ms, _, entry in uses if entry.material == material), default=None)
        if first_ms is None:
            yield f"No {material} lot was entered."
        elif first_ms > coil.started_ms:
            yield f"No {material} lot was entered for the first {profile.metre_at(first_ms):.1f} m."
    if not is_measured:
        yield "Nothing measured its length or its speed. Its metres are worked out from the time."
        yield "Only stops that were reported are known."
    elif made.is_taken_as_whole:
        yield "Its length was not measured to the end. It is taken to be whole."
    if not any(part.stretch for part in profile.parts):
        yield "There are no readings from the time in which it was made."
        return
    yield from _missing_readings(made, profile)
    if not profile.fits:
        yield (
            f"The readings in its time cover {profile.metres:.1f} m, but the coil has {made.metres:.1f} m. "
            "Positions can be wrong by the difference."
        )


def _missing_readings(made: MadeCoil, profile: Profile) -> Iterator[str]:
    def place(run: list[Part]) -> str:
        minutes = sum(part.end_ms - part.start_ms for part in run) / MINUTE_MS
        start, end = f"{run[0].from_m:.1f}", f"{run[-1].to_m:.1f}"
        return f"for {minutes:.0f} min, " + (f"at {start} m" if start == end else f"from {start} to {end} m")

    for run in _unheard(made, profile):
        yield f"There are no readings {place(run)}."
    for heated in get_args(Heated):
        if not any(_seen(part, heated) for part in profile.parts if not part.stands):
            yield f"There is no {heated} temperature."
        else:
            yield from (
                f"There is no {heated} temperature {place(run)}." for run in _without(profile, heated)
            )
    if not made.coil.conditions:
        yield "The limits and the nominal speed are today's. Those of its own time were not kept."
