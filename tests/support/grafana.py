"""What stands in for Grafana: its HTTP API as documented, and its way of filling in and running queries."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import httpx

TOKEN = "glsa_stand_in"
_UID = re.compile(r"[\w-]{1,40}", re.ASCII)
_NOT_FOUND = 404, {"message": "Not found"}


class GrafanaApi:
    """Folders, data sources by uid, dashboards and annotations, behind a bearer token.

    `failure` is None, "hang", or the status and body that every request is to get.
    """

    def __init__(self, prefix=""):
        self.wipe()
        self.requests, self.failure, self._prefix = [], None, prefix
        self._leaving = threading.Event()
        handler = type("Handler", (_Handler,), {"api": self})
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}{prefix}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._leaving.set()
        self._server.shutdown()
        self._server.server_close()

    def wipe(self):
        self.folders, self.sources, self.dashboards, self.annotations = {}, {}, {}, []

    def dashboard(self, title):
        return next(d["dashboard"] for d in self.dashboards.values() if d["dashboard"]["title"] == title)

    def answer(self, method, url, authorization, body):
        self.requests.append((method, url.path))
        if self.failure == "hang":
            self._leaving.wait()
            return 503, {}
        if self.failure:
            return self.failure
        if authorization != f"Bearer {TOKEN}":
            return 401, {"message": "Invalid API key"}
        if not url.path.startswith(f"{self._prefix}/api/"):
            return _NOT_FOUND
        kind, *rest = url.path.removeprefix(f"{self._prefix}/api/").split("/")
        return getattr(self, f"_{kind}")([method, *rest], body, parse_qs(url.query))

    def _folders(self, route, body, _query):
        match route:
            case ["GET", uid] if uid in self.folders:
                return 200, self.folders[uid]
            case ["POST"]:
                return _create(self.folders, body, "title")
        return _NOT_FOUND

    def _datasources(self, route, body, _query):
        match route:
            case ["GET", "uid", uid] if uid in self.sources:
                return 200, {k: v for k, v in self.sources[uid].items() if k != "secureJsonData"}
            case ["PUT", "uid", uid] if uid in self.sources:
                self.sources[uid] = body
                return 200, {"message": "Datasource updated"}
            case ["POST"]:
                return _create(self.sources, body, "name")
        return _NOT_FOUND

    def _dashboards(self, route, body, _query):
        match route:
            case ["GET", "uid", uid] if uid in self.dashboards:
                return 200, self.dashboards[uid]
            case ["POST", "db"]:
                uid, folder = body["dashboard"]["uid"], body["folderUid"]
                if not _UID.fullmatch(uid) or folder not in self.folders:
                    return 400, {"message": "Bad uid, or folder not found"}
                if (held := self.dashboards.get(uid)) and not body.get("overwrite"):
                    return 412, {"status": "version-mismatch"}
                version = held["dashboard"]["version"] + 1 if held else 1
                stored = body["dashboard"] | {"id": 1, "version": version}
                self.dashboards[uid] = {"dashboard": stored, "meta": {"folderUid": folder}}
                return 200, {"uid": uid, "status": "success", "version": version}
        return _NOT_FOUND

    def _annotations(self, route, body, query):
        match route:
            case ["GET"]:
                from_ms, to_ms, limit = (int(query[name][0]) for name in ("from", "to", "limit"))
                tagged = [a for a in self.annotations if set(query["tags"]) <= set(a["tags"])]
                return 200, [a for a in tagged if a["time"] <= to_ms and a["timeEnd"] >= from_ms][:limit]
            case ["POST"] if body["text"]:
                self.annotations.append(body | {"id": len(self.annotations) + 1})
                return 200, {"message": "Annotation added", "id": len(self.annotations)}
            case ["PATCH", id_]:
                self.annotations[int(id_) - 1].update(body)
                return 200, {"message": "Annotation patched"}
        return _NOT_FOUND


def _create(held, body, name):
    if not _UID.fullmatch(body["uid"]):
        return 400, {"message": "Invalid uid"}
    if body["uid"] in held or any(other[name] == body[name] for other in held.values()):
        return 409, {"message": "Already exists"}
    held[body["uid"]] = body
    return 200, body


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, body = self.api.answer(
            self.command, urlsplit(self.path), self.headers["Authorization"], sent and json.loads(sent)
        )
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(payload)))
        self.end_headers()
        self.wfile.write(payload)

    do_GET = do_POST = do_PUT = do_PATCH = serve

    def log_message(self, *_):
        pass


_FORMATS = {
    None: str,
    "raw": str,
    "singlequote": lambda value: "'" + value.replace("'", "\\'") + "'",
    "regex": lambda value: re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value),
}


class Screen:
    """A dashboard opened on a range. A variable keeps a chosen or saved value if it is among its options."""

    def __init__(self, dashboard, origin, from_ms, to_ms, bucket="pultra", **chosen):
        self._origin, self._bucket, self._all = origin, bucket, {}
        self.values, self.options = {"__from": from_ms, "__to": to_ms}, {}
        self.panels = {panel["title"]: panel for panel in dashboard["panels"]}
        for variable in dashboard["templating"]["list"]:
            name = variable["name"]
            # As in Grafana, a variable whose query fails has no options. It fails without the run's point.
            fails = "editions_since" in variable["query"] and self.values.get("editions_since") == ""
            found = (
                [] if fails else [r[1] for series in self._ask(variable["query"]) for r in series["values"]]
            )
            self.options[name] = options = list(dict.fromkeys(found))
            wanted = chosen.get(name, variable.get("current", {}).get("value"))
            if wanted == "$__all":
                self._all[name] = variable["allValue"]
            self.values[name] = wanted if wanted in options else next(iter(options), "")

    def rows(self, title, *refs):
        """The rows of a panel's queries, each by column and tag."""
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for target in self.panels[title]["targets"]
            if not refs or target["refId"] in refs
            for series in self._ask(target["query"])
            for row in series["values"]
        ]

    def says(self, title, column):
        """A column of a table, after its value mappings. Or what the panel shows when it has no data."""
        config = self.panels[title]["fieldConfig"]
        words = {
            float(value): result["text"]
            for override in config["overrides"]
            for setting in override["properties"]
            if (override["matcher"]["options"], setting["id"]) == (column, "mappings")
            for value, result in setting["value"][0]["options"].items()
        }
        shown = [words.get(row[column], row[column]) for row in self.rows(title)]
        return shown or [config["defaults"]["noValue"]]

    def value(self, title):
        (row,) = self.rows(title)
        (value,) = (value for column, value in row.items() if column != "time")
        return value

    def _ask(self, query):
        def filled(match):
            return self._all.get(match[1]) or _FORMATS[match[2]](self.values[match[1]])

        query = re.sub(r"\$\{(\w+)(?::(\w+))?\}", filled, query)
        range_ = "time >= {__from}ms and time <= {__to}ms".format(**self.values)
        query = query.replace("$timeFilter", range_).replace("$__interval", "10m")
        answer = _HTTP.get(f"{self._origin}/query", params={"db": self._bucket, "epoch": "ms", "q": query})
        assert answer.is_success, f"{answer.text}: {query}"
        (result,) = answer.json()["results"]
        assert "error" not in result, f"{result['error']}: {query}"
        return result.get("series", [])


_HTTP = httpx.Client(timeout=60, trust_env=False)
