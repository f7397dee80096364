import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import colloc


@pytest.fixture
def collect(tmp_path):
    """Collect sources, each given as its TOML lines, after writing `files`."""

    def run(files=(), at=None, **sources):
        for name, content in dict(files).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        lines = ['store = "s.sqlite"']
        for name, keys in sources.items():
            lines += [f"[sources.{name}]", keys, 'time = "date"']
            lines += [f'file = "{name}.csv"'] * ("url =" not in keys and "file =" not in keys)
            lines += ['columns = ["cases"]'] * ("columns" not in keys)
            lines += ['region = "North"'] * ("region" not in keys)
        (tmp_path / "sources.toml").write_text("\n".join(lines), encoding="utf-8")
        return colloc.collect(tmp_path / "sources.toml", at=at)

    return run


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        answers = self.server.answers
        with suppress(OSError):  # The client hangs up on some answers.
            (answers.pop(0) if len(answers) > 1 else answers[0])(self)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Start a server on loopback that gives the answers in turn, and then repeats the last."""
    for scheme in ("http", "https", "all", "no"):
        monkeypatch.delenv(f"{scheme}_proxy", raising=False)
        monkeypatch.delenv(f"{scheme}_proxy".upper(), raising=False)
    monkeypatch.setattr("colloc.data.store.download._LONGEST_PAUSE", 0.0)
    servers = []

    def start(*answers):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answers, server.requests = list(answers), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
