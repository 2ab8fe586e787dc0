"""The MQTT topics of one plant."""

import re
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote, unquote

from plant_model.sink import NoticeChannel

LineChannel = Literal["telemetry", "events", "schedule", "ack", "status"]
GatewayChannel = Literal["status", "readings"]

# Brokers drop a client that puts a Unicode non-character in a topic, so those count as control characters.
_NON_CHARACTERS = "".join(chr(plane << 16 | low) for plane in range(17) for low in (0xFFFE, 0xFFFF))
_RESERVED = re.compile(rf"[%/+#\\\x00-\x1f\x7f-\x9f\ufdd0-\ufdef{_NON_CHARACTERS}]")


def encode_id(text: str) -> str:
    """An id as it stands in a topic or an InfluxDB tag."""
    return _RESERVED.sub(lambda match: quote(match[0], safe=""), text)


def decode_id(text: str) -> str:
    return unquote(text)


@dataclass(frozen=True)
class Topics:
    plant: str

    @property
    def root(self) -> str:
        return f"pultra/v1/{encode_id(self.plant)}"

    @property
    def status(self) -> str:
        return f"{self.root}/status"

    @property
    def clock(self) -> str:
        return f"{self.root}/clock"

    def line(self, line: str, channel: LineChannel | NoticeChannel) -> str:
        return f"{self.root}/lines/{encode_id(line)}/{channel}"

    def every_line(self, channel: LineChannel) -> str:
        return f"{self.root}/lines/+/{channel}"

    def gateway(self, gateway: str, channel: GatewayChannel) -> str:
        return f"{self.root}/gateways/{encode_id(gateway)}/{channel}"

    def parse_line(self, topic: str) -> tuple[str, str] | None:
        """The line and the channel of a topic under `lines/`, or None for any other topic."""
        prefix = f"{self.root}/lines/"
        parts = topic.removeprefix(prefix).split("/")
        return (decode_id(parts[0]), parts[1]) if topic.startswith(prefix) and len(parts) == 2 else None
