"""Password grants at a set rate, whatever becomes of them, as they come from a crowd.

Without asyncio, which could not send ten times what the gateway serves on the cores that it shares.
"""

import collections
import contextlib
import itertools
import select
import socket
import time
from dataclasses import dataclass, field

from .client import Reply, parse_head, request_bytes
from .stage import PATH, Stage
from .workloads import check_tokens

CONNECTIONS = 2000
PATIENCE_SECONDS = 30


@dataclass
class Line:
    socket: socket.socket
    person: int = 0
    asked: float = 0
    received: bytes = b""


@dataclass
class Waits:
    """Of each reply, in milliseconds."""

    served: list[float] = field(default_factory=list)
    refused: list[float] = field(default_factory=list)
    seconds: float = 0  # until the last reply


def _read_reply(line: Line) -> Reply | None:
    data = line.socket.recv(1 << 16)
    assert data, "the gateway closed a connection"
    line.received += data
    head, has_head, body = line.received.partition(b"\r\n\r\n")
    if not has_head:
        return None
    status, headers = parse_head(head)
    return Reply(status, headers, body) if len(body) == int(headers["Content-Length"]) else None


def _note(reply: Reply, line: Line, waits: Waits) -> None:
    if reply.status == 503:
        assert b"temporarily_unavailable" in reply.body and "Retry-After" in reply.headers, reply
    else:
        check_tokens(reply, line.person)
    kind = waits.refused if reply.status == 503 else waits.served
    kind.append((time.monotonic() - line.asked) * 1000)


def flood(stage: Stage, people: int, rate: float, seconds: float) -> Waits:
    """Returns once every request has its reply."""
    requests = itertools.cycle([
        (person, request_bytes(f"{PATH}/token", *stage.workloads.password_request(person)))
        for person in range(people)])
    address = ("127.0.0.1", stage.gateway.port)
    with select.epoll() as poller, contextlib.ExitStack() as stack:
        lines = {}
        for _ in range(CONNECTIONS):
            opened = stack.enter_context(socket.create_connection(address))
            lines[opened.fileno()] = Line(opened)
            poller.register(opened, select.EPOLLIN)
        idle = collections.deque(lines.values())
        waits, sent, start = Waits(), 0, time.monotonic()
        while (elapsed := time.monotonic() - start) < seconds or len(idle) < len(lines):
            assert elapsed < seconds + PATIENCE_SECONDS, "a request got no reply"
            while idle and elapsed < seconds and sent < elapsed * rate:
                line = idle.popleft()
                line.person, request = next(requests)
                line.asked, line.received = time.monotonic(), b""
                line.socket.sendall(request)
                sent += 1
            for number, _ in poller.poll(0.001):
                if reply := _read_reply(lines[number]):
                    _note(reply, lines[number], waits)
                    idle.append(lines[number])
        waits.seconds = elapsed
        return waits
