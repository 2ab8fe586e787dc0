"""InfluxDB's `/write` and `/query`, which 1.x, 2.x and 3 all have, and what their answers mean."""

import re
import time
from base64 import b64encode
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from urllib.parse import unquote, urlsplit

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from pydantic_core import from_json
from urllib3 import BaseHTTPResponse
from urllib3.exceptions import HTTPError

from data_layer.timeseries.line_protocol import identifier
from plant_model.errors import InputError
from plant_model.sink import SinkUnavailableError

ROWS_PER_WRITE = 5000
TOO_OLD = "InfluxDB refused it: it is older than the retention period"

_TIMEOUT_MS = (3000, 30_000)
_LONGEST_RETRY_AFTER_S = 300
_BAD_ROWS = (400, 413, 422)
_SERVER_IS_FULL = re.compile("no space left|would exceed")
_BEYOND_RETENTION = re.compile("(beyond|outside|outside of the) retention p")
_FAULTLESS_ROW = "pultra_probe accepted=true"
"""InfluxDB gives it the time, so no retention period can refuse it."""


class RefusedError(SinkUnavailableError):
    """InfluxDB answered, and said no. The status is 200 where only the statement failed."""

    def __init__(self, server: str, status: int, cause: str) -> None:
        super().__init__(f"{server} answered {status}: {cause}")
        self.status = status
        self.cause = cause

    @property
    def is_about_age(self) -> bool:
        """Known by its words, since an early 2.x gives it the status 500."""
        return bool(_BEYOND_RETENTION.search(self.cause))

    @property
    def may_be_about_rows(self) -> bool:
        """1.x reports its own full disk as a partial write, and 3 its limits on databases and tables."""
        return self.is_about_age or (self.status in _BAD_ROWS and not _SERVER_IS_FULL.search(self.cause))


class _Write:
    """Finds the rows that InfluxDB will not take. Writing a row twice does no harm."""

    def __init__(self, rows: Sequence[str], send: Callable[[str], None]) -> None:
        self._rows, self._send = rows, send
        self._database_works = False
        self.refused: dict[int, str] = {}

    def write(self, indexes: Sequence[int]) -> None:
        if not indexes or not (refusal := self._offer(indexes)):
            return
        if refusal.is_about_age and (too_old := self._too_old(indexes)):
            self.refused |= dict.fromkeys(too_old, TOO_OLD)
            self.write([index for index in indexes if index not in self.refused])
        elif len(indexes) > 1:
            self.write(indexes[: len(indexes) // 2])
            self.write(indexes[len(indexes) // 2 :])
        else:
            if not self._database_works:
                # A bad database name, a proxy or a TLS port gets the same status as a bad row.
                self._send(_FAULTLESS_ROW)
                self._database_works = True
            self.refused[indexes[0]] = f"InfluxDB refused it: {refusal.cause}"

    def _too_old(self, indexes: Sequence[int]) -> list[int]:
        """Only the time matters, so a few single rows show where the retention period begins."""

        def is_recent(index: int) -> bool:
            refusal = self._offer([index])
            return not (refusal and refusal.is_about_age)

        by_time = sorted(indexes, key=lambda index: int(self._rows[index].rpartition(" ")[2]))
        if is_recent(by_time[0]):
            return []
        return by_time[: bisect_left(by_time, True, 1, key=is_recent)] if is_recent(by_time[-1]) else by_time

    def _offer(self, indexes: Sequence[int]) -> RefusedError | None:
        try:
            self._send("\n".join([self._rows[index] for index in indexes]))
        except RefusedError as error:
            if not error.may_be_about_rows:
                raise
            return error
        self._database_works = True
        return None


class InfluxApi:
    """Raises SinkUnavailableError for whatever is not the fault of a row. No error holds a secret."""

    def __init__(self, url: str, token: str | None, username: str | None, password: str | None) -> None:
        origin, self._bucket = split_url(url)
        self._server = f"InfluxDB at {origin}"
        self._headers = {"Accept": "application/json"}
        self._secrets = [password] if password else []
        if header := authorization(token, username, password):
            self._headers["Authorization"] = header
            self._secrets.insert(0, header.partition(" ")[2])
        self._client = InfluxDBClient(origin, timeout=_TIMEOUT_MS)
        self._busy_until = 0.0

    def write(self, rows: Sequence[str]) -> dict[int, str]:
        """Write every row that InfluxDB will take. Gives the index of each other one, with the cause."""
        write = _Write(rows, self._write_creating)
        for start in range(0, len(rows), ROWS_PER_WRITE):
            write.write(range(start, min(start + ROWS_PER_WRITE, len(rows))))
        return write.refused

    def query(self, statement: str) -> list[list[Any]]:
        """The rows of an InfluxQL statement's one series, in milliseconds. Empty with no database yet."""
        try:
            series = self._ask(statement).get("series")
        except RefusedError as error:
            if "database not found" in error.cause:
                return []
            raise
        return list(series[0]["values"]) if series else []

    def is_version_1_or_2(self) -> bool:
        """False also for a server that does not say."""
        try:
            version = self._call("GET", "/ping").headers.get("X-Influxdb-Version", "")
        except RefusedError:
            return False
        return version.removeprefix("v").startswith(("1.", "2."))

    def close(self) -> None:
        self._client.close()

    def _write_creating(self, rows: str) -> None:
        try:
            self._write(rows)
        except RefusedError as error:
            if error.status != 404:
                raise
            try:
                self._ask(f"CREATE DATABASE {identifier(self._bucket)}")
            except RefusedError as refusal:
                cause = (
                    f"has no database or bucket {self._bucket!r}, and would not create it: {refusal.cause}"
                )
                raise SinkUnavailableError(f"{self._server} {cause}") from None
            self._write(rows)

    def _write(self, rows: str) -> None:
        if self._call("POST", "/write", rows.encode(), db=self._bucket, precision="ms").status != 204:
            # A proxy's sign-in page is a 200 too, and taking it for success would lose the rows.
            raise SinkUnavailableError(f"{self._server} gave an answer that is not InfluxDB's")

    def _ask(self, statement: str) -> dict[str, Any]:
        answer = self._call("POST", "/query", form={"q": statement}, db=self._bucket, epoch="ms").data
        try:
            result = dict((from_json(answer)["results"] or [{}])[0])
        except (ValueError, LookupError, TypeError):
            raise SinkUnavailableError(f"{self._server} gave an answer that is not InfluxDB's") from None
        if "error" in result:
            raise RefusedError(self._server, 200, self._quotable(result["error"]))
        return result

    def _call(
        self, method: str, path: str, body: bytes = b"", form: Mapping[str, str] | None = None, **query: str
    ) -> BaseHTTPResponse:
        if time.monotonic() < self._busy_until:
            raise SinkUnavailableError(f"{self._server} is busy, and has asked for a pause")
        content_type = "application/x-www-form-urlencoded" if form else "text/plain; charset=utf-8"
        try:
            response: BaseHTTPResponse = self._client.api_client.call_api(
                path,
                method,
                query_params=list(query.items()),
                header_params=self._headers | {"Content-Type": content_type},
                body=body,
                post_params=list(form.items()) if form else None,
                _preload_content=False,
                _return_http_data_only=True,
            )
            response.read(cache_content=True)
        except ApiException as error:
            raise self._explain(error) from None
        except (HTTPError, OSError) as error:
            cause = self._quotable(error.__cause__ or error)
            raise SinkUnavailableError(f"{self._server} cannot be reached: {cause}") from None
        return response

    def _explain(self, error: ApiException) -> SinkUnavailableError:
        if not error.status:
            return SinkUnavailableError(f"{self._server} cannot be reached: {self._quotable(error.reason)}")
        if error.retry_after and error.retry_after.isdecimal():
            self._busy_until = time.monotonic() + min(int(error.retry_after), _LONGEST_RETRY_AFTER_S)
        try:
            said = from_json(error.body)
            cause = said.get("message") or said["error"]
            if details := said.get("data"):  # Version 3 gives the cause here, for one row or for several.
                first = details[0] if isinstance(details, list) else details
                cause = first.get("error_message") or cause
        except (ValueError, KeyError, AttributeError, TypeError):
            cause = (error.body or b"").decode(errors="replace") or error.reason
        return RefusedError(self._server, error.status, self._quotable(cause))

    def _quotable(self, cause: object) -> str:
        text = str(cause)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:500]


def authorization(token: str | None, username: str | None, password: str | None) -> str | None:
    """The header that signs in, if any."""
    if token := token and token.strip():
        if not (token.isascii() and token.isprintable()):
            raise InputError("should be one line of ASCII text", "the InfluxDB token")
        return f"Token {token}"
    pair = f"{username or ''}:{password}"
    return f"Basic {b64encode(pair.encode()).decode()}" if password else None


def split_url(url: str, place: str = "the InfluxDB URL", default_bucket: str = "") -> tuple[str, str]:
    """The server and the bucket. No error quotes the URL."""
    if "@" in url or "?" in url:
        raise InputError("should hold no password, token or query; give secrets as settings", place)
    malformed = InputError("should look like http://host:8086/BUCKET", place)
    try:
        parts = urlsplit(url.strip())
        port = parts.port
    except ValueError:
        raise malformed from None
    prefix, _, bucket = parts.path.rstrip("/").rpartition("/")
    if (
        parts.scheme not in ("http", "https")
        or not parts.hostname
        or port == 0
        or not (bucket or default_bucket)
    ):
        raise malformed
    return f"{parts.scheme}://{parts.netloc}{prefix}", unquote(bucket) or default_bucket
