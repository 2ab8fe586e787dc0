"""A sink that keeps what it is given."""

from plant_model.messages import SensorFault, SensorStyle, Status
from plant_model.sink import Batch


class Recorder(Batch):
    def accept(self, batch):
        self.notices += batch.notices
        self.rejects += batch.rejects
        self.readings += batch.readings

    def values(self, measure):
        return [value for reading in self.readings if (value := getattr(reading, measure)) is not None]

    def latest(self, measure):
        return next(reversed(self.values(measure)), None)

    def said(self, kind):
        return [notice.message for notice in self.notices if isinstance(notice.message, kind)]

    @property
    def faults(self):
        """Those that stand, by subject."""
        latest = {notice.subject: notice.fault for notice in self.said(SensorFault)}
        return {subject: fault for subject, fault in latest.items() if fault}

    @property
    def styles(self):
        return {style.measure: style for style in self.said(SensorStyle)}

    @property
    def online(self):
        return [status.online for status in self.said(Status)]
