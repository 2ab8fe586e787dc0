"""Cleans a measure that holds a level: a temperature or a speed."""

from dataclasses import dataclass, field

WINDOW = 5
_NOISY = 0.25
_NOISE_SAMPLES = 20


@dataclass(slots=True)
class Gauge:
    """A five-sample median that replaces only spikes, so true steps keep their place and height."""

    recent: list[float] = field(default_factory=list)
    unchanged_since_ms: int = 0
    unchanged_samples: int = 0
    noisiness: float = 0.0
    """The share of its samples that reversed its direction, up to its last change."""

    def despike(self, ts_ms: int, value: float, following: list[float], tolerance: float) -> float:
        """The value, or the median around it if it is a spike. `following` holds up to two later values."""
        self.note(ts_ms, value)
        window = sorted((self.recent + following)[-WINDOW:])
        median = window[len(window) // 2]
        return median if abs(value - median) > tolerance else value

    def note(self, ts_ms: int, value: float) -> None:
        recent = self.recent
        if recent and value == recent[-1]:
            self.unchanged_samples += 1
        else:
            turned = len(recent) > 1 and (value - recent[-1]) * (recent[-1] - recent[-2]) < 0
            self.noisiness *= (1 - 1 / _NOISE_SAMPLES) ** (self.unchanged_samples + 1)
            self.noisiness += turned / _NOISE_SAMPLES
            self.unchanged_since_ms, self.unchanged_samples = ts_ms, 0
        recent.append(value)
        del recent[:-WINDOW]

    @property
    def can_be_steady(self) -> bool:
        """A well controlled value that is sent in whole numbers may stay the same for days."""
        return self.noisiness < _NOISY and self.recent[-1] == round(self.recent[-1])

    def unchanged_for(self, ts_ms: int, duration_ms: int) -> bool:
        return self.unchanged_samples >= WINDOW and ts_ms - self.unchanged_since_ms >= duration_ms
