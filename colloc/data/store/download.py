"""One HTTP download, bounded in size, time and attempts, that never repeats its address."""

import ipaddress
import logging
import queue
import re
import threading
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import unquote, unquote_plus, urlsplit

from colloc.data.store.bodies import too_large
from colloc.data.store.source import Limits
from colloc.errors import InputError

if TYPE_CHECKING:
    import httpx

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 10.0
_MOST_REDIRECTS = 5
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_THREAD = "colloc-download"


class _PassingError(Exception):
    """A failure that another attempt may not meet. `pause` is the wait that the server asks."""

    def __init__(self, reason: str, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.pause = pause


def origin(address: str) -> str:
    """The scheme, host and port. Any other part of an address may be a secret."""
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def without_secrets(message: str, address: str) -> str:
    """A message that may quote a server, less whatever that server echoed of the address."""
    parts = urlsplit(address)
    values = [pair.split("=", 1)[-1] for pair in parts.query.split("&")]
    pieces = [parts.username or "", parts.password or "", parts.query, parts.path]
    # Short values and folders, such as "csv", are no secrets and are common in messages.
    pieces = [piece for piece in pieces if len(piece) > 3]
    pieces += [piece for piece in (*values, *parts.path.split("/")) if len(piece) > 5]
    forms = {form for piece in pieces for form in (piece, unquote(piece), unquote_plus(piece))}
    for form in sorted(forms, key=len, reverse=True):
        message = re.sub(rf"(?<![^\W_]){re.escape(form)}(?![^\W_])", "***", message)
    return message


def download(address: str, limits: Limits) -> bytes:
    """The body at an address, still packed if it came so."""
    logging.getLogger("httpx").addFilter(_not_a_download)
    attempts = 0
    while True:
        attempts += 1
        try:
            return _attempt(address, limits)
        except _PassingError as error:
            if attempts > limits.retries:
                tried = f" ({attempts} attempts)" if attempts > 1 else ""
                raise InputError(f"{origin(address)}: {error}{tried}.") from None
            time.sleep(min(max(_FIRST_PAUSE * 2 ** (attempts - 1), error.pause), _LONGEST_PAUSE))


def _not_a_download(record: logging.LogRecord) -> bool:
    """httpx logs each address in full."""
    return record.threadName != _THREAD


def _attempt(address: str, limits: Limits) -> bytes:
    """httpx times each read, which a trickle never trips, so a thread is given the deadline."""
    outcome: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def work(client: "httpx.Client") -> None:
        try:
            outcome.put(_get(client, address, limits))
        except Exception as error:
            outcome.put(error)

    # Closing the client closes its socket, which ends a thread that is past the deadline.
    with _client(address, limits) as client:
        threading.Thread(target=work, args=[client], name=_THREAD, daemon=True).start()
        try:
            body = outcome.get(timeout=limits.timeout)
        except queue.Empty:
            raise _timed_out(limits) from None
    if isinstance(body, Exception):
        raise body
    return body


def _client(address: str, limits: Limits) -> "httpx.Client":
    import httpx

    host = urlsplit(address).hostname or ""
    try:
        local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = host == "localhost"
    try:
        return httpx.Client(
            headers={"Accept-Encoding": "gzip"},
            timeout=limits.timeout,
            verify=httpx.create_ssl_context(),
            trust_env=not local,  # To a proxy, loopback is another machine.
        )
    except (httpx.InvalidURL, ImportError, OSError, ValueError):
        raise InputError(
            f"{origin(address)}: the environment's proxy or certificate settings cannot be used. "
            "Check HTTP_PROXY, HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE."
        ) from None


def _get(client: "httpx.Client", address: str, limits: Limits) -> bytes:
    import httpx

    place = origin(address)
    try:
        request = client.build_request("GET", address)
        # Left to follow redirects, httpx would read their bodies whatever the size.
        for _ in range(_MOST_REDIRECTS + 1):
            response = client.send(request, stream=True)
            try:
                if response.next_request is None:
                    return _body(response, place, limits)
            finally:
                response.close()
            request = response.next_request
    except httpx.TimeoutException:
        raise _timed_out(limits) from None
    except httpx.ConnectError as error:
        raise _PassingError(f"cannot connect: {error}") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
        raise InputError(f"{place}: the address, or one it redirects to, is not valid.") from None
    except httpx.ProxyError:
        raise _PassingError("the proxy refused the request") from None
    except httpx.HTTPError:
        raise _PassingError("the answer was truncated or broken") from None
    raise InputError(f"{place}: more than {_MOST_REDIRECTS} redirects.")


def _body(response: "httpx.Response", place: str, limits: Limits) -> bytes:
    if (status := response.status_code) != HTTPStatus.OK:
        phrase = next((known.phrase for known in HTTPStatus if known == status), "")
        reason = f"the server answered {status} {phrase}".strip()
        if status in _PASSING_STATUSES:
            if (pause := _asked_pause(response.headers)) > _LONGEST_PAUSE:
                reason += f", and asked to wait {pause:.0f} s"
            raise _PassingError(reason, pause)
        raise InputError(f"{place}: {reason}.")
    if response.headers.get("Content-Encoding", "").lower() in ("br", "deflate", "zstd"):
        raise InputError(f"{place}: the answer is packed in a way other than gzip.")
    length = response.headers.get("Content-Length", "")
    if length.isdecimal() and int(length) > limits.most_bytes:
        raise too_large(place, limits)
    body = bytearray()
    for piece in response.iter_raw():  # Raw, since httpx unpacks without a limit.
        body += piece
        if len(body) > limits.most_bytes:
            raise too_large(place, limits)
    return bytes(body)


def _asked_pause(headers: "httpx.Headers") -> float:
    """The seconds in Retry-After, which holds a number or a date (RFC 9110, section 10.2.3)."""
    if (asked := headers.get("Retry-After", "")).isdecimal():
        return float(asked)
    if (until := _http_date(asked)) is None:
        return 0.0
    # The date is on the server's clock, which may differ from this one.
    return (until - (_http_date(headers.get("Date", "")) or datetime.now(UTC))).total_seconds()


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _timed_out(limits: Limits) -> _PassingError:
    return _PassingError(f"no whole answer within the `timeout` of {limits.timeout:g} s")
