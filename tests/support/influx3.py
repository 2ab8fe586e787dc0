"""A stand-in for InfluxDB 3 Core: the rules of its source, in front of a real 1.x that holds the points."""

import json
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx

_FORM = "application/x-www-form-urlencoded"
_ROW = re.compile(r"(\w+)((?:\\.|[^ \\])*) (.*)")
_PAIR = re.compile(r'(\w+)=(?:"(?:\\.|[^"\\])*"|(?:\\.|[^, \\])*)')
_COMPARISON = re.compile(r""""(\w+)" (?:= '(?:\\.|[^'\\])*'|=~ /(?:\\.|[^/\\])*/)""")


class InfluxDB3:
    """Where it differs from 1.x:

    - The first write creates a database. There may be five, and a name has no dot.
    - A column is a tag or a field, never both.
    - A comparison with a column that no point of the measurement has is false, even with ''.
    - A query in a POST must be a form, and nothing can be deleted.
    """

    def __init__(self, influxdb):
        self.databases, self.writes, self.loses_writes = set(), 0, False
        self._columns = defaultdict(dict)
        self._store = httpx.Client(base_url=influxdb.origin, trust_env=False)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Handler,), {"influx": self}))
        self.origin = f"http://127.0.0.1:{self._server.server_port}"
        self.url = f"{self.origin}/pultra"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self._store.close()

    def write(self, parameters, body):
        self.writes += 1
        database = parameters["db"]
        if not re.fullmatch(r"[\w/-]+", database, re.ASCII):
            return 400, {"error": "invalid character in database or rp name: must be ASCII", "data": None}
        if database not in self.databases:
            if len(self.databases) == 5:
                return 422, {"error": "Adding a new database would exceed limit of 5 databases", "data": None}
            self._store.post("/query", data={"q": f'CREATE DATABASE "{database}"'})
            self.databases.add(database)
        for measurement, tags, fields in (_ROW.match(row).groups() for row in body.splitlines()):
            for kind, pairs in (("tag", tags), ("field", fields)):
                for name in _PAIR.findall(pairs):
                    assert self._columns[database, measurement].setdefault(name, kind) == kind, name
        return (204, None) if self.loses_writes else self._pass_on("/write", params=parameters, content=body)

    def query(self, parameters):
        statement = parameters["q"]
        if not statement.startswith(("SELECT", "SHOW")):
            return 200, {"results": [{"error": f"This feature is not implemented: {statement.split()[0]}"}]}
        columns = self._columns[parameters["db"], re.search(r'FROM "?(\w+)', statement)[1]]
        known = _COMPARISON.sub(lambda m: m[0] if m[1] in columns else "\"plant\" = '/'", statement)
        return self._pass_on("/query", data=parameters | {"q": known})

    def _pass_on(self, path, **request):
        answer = self._store.post(path, **request)
        return answer.status_code, answer.json() if answer.content else None


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        parameters = dict(parse_qsl(url.query))
        if url.path == "/ping":
            status, answer = 200, {"version": "3.4.0"}
        elif url.path == "/write":
            status, answer = self.influx.write(parameters, body)
        elif self.command == "POST" and self.headers["Content-Type"] != _FORM:
            status, answer = 400, {"error": "invalid mime type"}
        else:
            status, answer = self.influx.query(parameters | dict(parse_qsl(body)))
        self.send_response(status)
        self.send_header("X-Influxdb-Version", "3.4.0")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode() if answer else b"")

    do_GET = do_POST = serve

    def log_message(self, *_):
        pass
