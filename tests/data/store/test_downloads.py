import gzip
import logging
import socket
import time
from types import SimpleNamespace

import pytest

TABLE = b"date,cases\n2024-01-01,10\n2024-01-02,250\n"


def answer(body=TABLE, status=200, **headers):
    def respond(request):
        request.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                request.send_header(name.replace("_", "-"), str(value))
        request.end_headers()
        request.wfile.write(body)

    return respond


def endless(start, piece, pause=0.0):
    def respond(request):
        request.wfile.write(start)
        while True:
            request.wfile.write(piece)
            time.sleep(pause)

    return respond


@pytest.mark.parametrize(
    "answers",
    [
        [answer()],
        [answer(gzip.compress(TABLE), Content_Encoding="gzip")],
        [answer(gzip.compress(gzip.compress(TABLE)), Content_Encoding="gzip")],
        [answer(b"", 302, Location="/moved"), answer()],
        [endless(b"HTTP/1.0 302 Found\r\nLocation: /moved\r\n\r\n", b"x" * 9999), answer()],
        [answer(b"", 503, Retry_After=86400), answer(TABLE[:-2], Content_Length=99), answer()],
    ],
)
def test_a_download_lands(collect, serve, answers):
    server = serve(*answers)
    done = collect(web=f'url = "{server.url}/cases"')
    assert list(done.store.table("North")["cases"]) == [10, 250]
    assert len(server.requests) == len(answers)


@pytest.mark.parametrize(
    ("fault", "cause", "requests"),
    [
        (answer(b"", 404), "404 Not Found", 1),
        (answer(TABLE, 206), "206", 1),
        (answer(b"", 500), "500 Internal Server Error (2 attempts)", 2),
        (answer(TABLE[:-2], Content_Length=len(TABLE)), "truncated", 2),
        (answer(b"40\r\ndate", Content_Length=None, Transfer_Encoding="chunked"), "truncated", 2),
        (answer(TABLE[:-2], Content_Length=None), "truncated", 1),
        (answer(gzip.compress(TABLE)[:-9], Content_Encoding="gzip"), "truncated", 1),
        (answer(b""), "empty", 1),
        (answer(b"<!DOCTYPE html>\n<p>Back soon</p>\n"), "web page", 1),
        (answer(b"", 302, Location="/again"), "redirects", 6),
        (answer(b"", Content_Length=10**12), "larger than 1 MB", 1),
        (endless(b"HTTP/1.0 200 OK\r\n\r\n", b"1,2\n" * 9999), "larger than 1 MB", 1),
        (answer(gzip.compress(bytes(2_000_000)), Content_Encoding="gzip"), "unpacked", 1),
    ],
)
def test_a_bad_download_is_reported_and_loses_nothing(collect, serve, fault, cause, requests):
    server = serve(answer(), fault)
    web = f'url = "{server.url}/a.csv"\nretries = 1\nmegabytes = 1'
    collect(web=web)
    done = collect({"disk.csv": "date,cases\n2024-01-03,7\n"}, web=web, disk="")
    assert (done.status, len(server.requests) - 1) == ("incomplete", requests)
    assert cause in done.sources[0].error
    assert list(done.store.table("North")["cases"]) == [10, 250, 7]


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\n\r\n", b"HTTP/1.0 200 OK\r\nSlow: "])
def test_a_trickle_in_the_body_or_the_headers_meets_the_deadline(collect, serve, start):
    server = serve(endless(start, b"1", pause=0.02))
    done = collect(web=f'url = "{server.url}"\ntimeout = 0.15\nretries = 0')
    assert "within the `timeout` of 0.15 s" in done.sources[0].error


def test_a_server_that_is_down(collect, serve):
    with socket.socket() as held:  # Bound but not listening: the port is ours, and refuses.
        held.bind(("127.0.0.1", 0))
        done = collect(web=f'url = "http://127.0.0.1:{held.getsockname()[1]}"\ntimeout = 1')
    assert "(3 attempts)" in done.sources[0].error


def test_proxy_variables_do_not_divert_loopback(collect, serve, monkeypatch):
    proxy, server = serve(answer(b"", 502)), serve(answer())
    for name in ("http_proxy", "HTTP_PROXY", "https_proxy", "all_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, proxy.url)
    assert collect(web=f'url = "{server.url}"').status == "collected"
    assert (len(proxy.requests), len(server.requests)) == (0, 1)


def test_secrets_reach_the_server_and_nothing_else(collect, serve, tmp_path, caplog):
    def echo(request):
        answer(f"denied,{request.path}\n1,2\n".encode())(request)

    caplog.set_level(logging.INFO)
    server = serve(answer(), answer(b"", 403), echo)
    address = server.url.replace("//", "//me:SECRET-1@") + "/SECRET-2/a.csv?key=SECRET-3"
    rounds = [collect(web=f'url = "{address}"') for _ in range(3)]
    assert [done.status for done in rounds] == ["collected", "incomplete", "incomplete"]
    assert server.requests[0].path.endswith("?key=SECRET-3")
    assert server.requests[0].headers["Authorization"] == "Basic bWU6U0VDUkVULTE="
    assert "secret-" not in f"{[done.to_dict() for done in rounds]}{caplog.text}".lower()
    assert b"SECRET" not in (tmp_path / "s.sqlite").read_bytes()


@pytest.mark.parametrize(
    ("asked", "pause"),
    [
        ("4", 4),
        ("Sun, 06 Nov 1994 08:49:41 GMT", 4),
        ("Sunday, 06-Nov-94 08:49:41 GMT", 4),
        ("Sun Nov  6 08:49:41 1994", 4),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0.5),
        ("Mon, 07 Nov 1994 08:49:41 GMT", 10),
        ("soon", 0.5),
    ],
)
def test_retry_after_is_seconds_or_a_date_on_the_servers_clock(
    collect, serve, monkeypatch, asked, pause
):
    def busy(request):
        request.send_response_only(429)
        request.send_header("Date", "Sun, 06 Nov 1994 08:49:37 GMT")
        request.send_header("Retry-After", asked)
        request.end_headers()

    pauses = []
    monkeypatch.setattr("colloc.data.store.download._LONGEST_PAUSE", 10.0)
    monkeypatch.setattr("colloc.data.store.download.time", SimpleNamespace(sleep=pauses.append))
    done = collect(web=f'url = "{serve(busy, answer()).url}"')
    assert (done.status, pauses) == ("collected", [pause])
