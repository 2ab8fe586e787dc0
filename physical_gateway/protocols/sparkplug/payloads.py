"""Sparkplug B on the wire. Only the fields that Pultra reads are declared, as version 3.0 numbers them."""

import zlib
from functools import cache
from typing import Any, NamedTuple

from physical_gateway.protocols.payloads import MAX_PAYLOAD_BYTES
from physical_gateway.protocols.quality import is_good
from plant_model.extras import needing_extra

_FIELDS = {
    "Property": {"int_value": (3, "uint32")},
    "Properties": {"keys": (1, "string[]"), "values": (2, "Property[]")},
    "Metric": {
        "name": (1, "string"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "string"),
    },
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "Metric[]"),
        "seq": (3, "uint64"),
        "uuid": (4, "string"),
        "body": (5, "bytes"),
    },
}
_VALUE_FIELDS = ("int_value", "long_value", "float_value", "double_value", "boolean_value", "string_value")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
INTEGER_BITS = _SIGNED_BITS | {5: 8, 6: 16, 7: 32, 8: 64}
"""By datatype."""
_BOOLEAN = 11
_STALE = 500
_COMPRESSED = "SPBV1.0_COMPRESSED"
_DEFLATE_OR_GZIP = zlib.MAX_WBITS | 32


class EdgeMetric(NamedTuple):
    name: str | None
    alias: int | None
    ts_ms: int | None
    datatype: int | None
    is_historical: bool
    raw: bool | int | float | str | None
    """None if it is null. An integer is as on the wire."""
    bad_quality: int | None

    def value(self, datatype: int | None) -> bool | int | float | str | None:
        """Senders put a negative integer in a field of any width, so it is masked to that of its type."""
        if type(self.raw) is not int or datatype not in INTEGER_BITS:
            return self.raw
        span: int = 2 ** INTEGER_BITS[datatype]
        number = self.raw % span
        return number - span if datatype in _SIGNED_BITS and number >= span // 2 else number


class EdgePayload(NamedTuple):
    ts_ms: int | None
    seq: int | None
    metrics: list[EdgeMetric]


@cache
def payload_class() -> Any:
    """Built at run time, since generated code would tie us to a version of protobuf. Raises InputError."""
    with needing_extra("sparkplug", "Sparkplug", "sparkplug"):
        from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _FIELDS.items():
        message = file.message_type.add(name=message_name)
        for name, (number, spelled) in fields.items():
            kind = spelled.removesuffix("[]")
            label = "LABEL_OPTIONAL" if kind == spelled else "LABEL_REPEATED"
            typed = {"type_name": f".{kind}"} if kind in _FIELDS else {"type": f"TYPE_{kind.upper()}"}
            message.field.add(name=name, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def read_payload(data: bytes) -> EdgePayload:
    """Raises ValueError."""
    from google.protobuf.message import DecodeError

    try:
        payload = payload_class().FromString(data)
        if payload.uuid == _COMPRESSED:
            inflater = zlib.decompressobj(_DEFLATE_OR_GZIP)
            data = inflater.decompress(payload.body, MAX_PAYLOAD_BYTES)
            if not inflater.eof:
                raise ValueError(f"is cut short, or unpacks to over {MAX_PAYLOAD_BYTES:,} bytes")
            payload = payload_class().FromString(data)
    except (DecodeError, zlib.error):
        raise ValueError("not a Sparkplug B payload") from None
    return EdgePayload(
        _given(payload, "timestamp"), _given(payload, "seq"), list(map(_metric, payload.metrics))
    )


def rebirth_request(now_ms: int) -> bytes:
    payload = payload_class()(timestamp=now_ms)
    payload.metrics.add(name="Node Control/Rebirth", timestamp=now_ms, datatype=_BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())


def _metric(metric: Any) -> EdgeMetric:
    field = next((name for name in _VALUE_FIELDS if metric.HasField(name)), None)
    raw = None if metric.is_null or not field else getattr(metric, field)
    if field == "float_value" and raw is not None:
        raw = float(f"{raw:.7g}")
    properties = zip(metric.properties.keys, metric.properties.values, strict=False)
    quality = next((_given(value, "int_value") for key, value in properties if key == "Quality"), None)
    return EdgeMetric(
        metric.name if metric.name and isinstance(metric.name, str) else None,
        _given(metric, "alias"),
        _given(metric, "timestamp"),
        _given(metric, "datatype"),
        metric.is_historical,
        raw if not isinstance(raw, bytes) else None,  # proto2 hands over text that is not UTF-8 as bytes.
        None if quality is None or (quality != _STALE and is_good(quality)) else quality,
    )


def _given(message: Any, name: str) -> int | None:
    return getattr(message, name) if message.HasField(name) else None
