"""Each scenario prints one table."""

import contextlib
import os
import socket
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from lab.directories import OpenLdap
from lab.postgresql import PostgreSql

from .crowd import fill_store
from .directory import Distance, filled_directory
from .flood import flood
from .stage import Stage, staged

PEOPLE = 1000
WORKLOADS = ("password", "refresh", "userinfo", "introspection", "browser")
PASSES = 3


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) and cell < 100
                            else f"{cell:,.0f}" if isinstance(cell, float) else str(cell)
                            for cell in cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def compare(title: str, stages: dict[str, Stage], seconds: float, fresh: bool = True) -> None:
    """The stages take turns, so that a busy spell of the machine meets all of them."""
    heading(title, *(f"{name}, ms" for name in WORKLOADS), "MiB")
    costs: dict[tuple[str, str], list[float]] = {}
    for stage in stages.values() if fresh else ():
        stage.gather_tokens()
    for workload in WORKLOADS if fresh else (*WORKLOADS[1:], WORKLOADS[0]):
        for name, stage in [*stages.items()] * PASSES:
            result = stage.measure(getattr(stage.workloads, workload), seconds / PASSES)
            costs.setdefault((name, workload), []).append(result.cpu_ms)
    for name, stage in stages.items():
        row(name, *(statistics.median(costs[name, each]) for each in WORKLOADS), stage.memory_mib())


def time_to_first_reply(stage: Stage) -> float:
    gateway = stage.gateway
    start = time.perf_counter()
    with subprocess.Popen([os.environ["CLAIMBRIDGE"], "serve"], cwd=gateway.folder,
                          stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with socket.socket() as line:
                if line.connect_ex(("127.0.0.1", gateway.port)) == 0:
                    line.sendall(b"GET /oidc/2/certs HTTP/1.0\r\n\r\n")
                    assert b" 200 " in line.recv(99)
                    taken = time.perf_counter() - start
                    process.terminate()
                    return taken * 1000
            time.sleep(0.0005)
    raise AssertionError("the gateway did not start")


def basics(directory: OpenLdap, seconds: float) -> None:
    with staged(directory, PEOPLE) as stage:
        idle = stage.memory_mib()
        stage.gather_tokens()
        heading("Workload", "Gateway's CPU, ms", "Directory's CPU, ms", "Per second")
        for name in (*WORKLOADS, "discovery"):
            result = stage.measure(getattr(stage.workloads, name), seconds)
            row(name, result.cpu_ms, result.directory_cpu_ms, result.rate)
        print(f"\nResident memory: {idle:.0f} MiB idle, {stage.memory_mib():.0f} MiB after this.")
        stage.gateway.stop()
        starts = [time_to_first_reply(stage) for _ in range(9)]
        print(f"From start to the first reply: {statistics.median(starts):.0f} ms (median of 9).")


def variants(directory: OpenLdap, seconds: float) -> None:
    pair = {"certificate": f"{directory.folder}/cert.pem", "key": f"{directory.folder}/key.pem"}
    with contextlib.ExitStack() as stack:
        database = stack.enter_context(contextlib.closing(PostgreSql()))
        choices = {"Defaults": {}, "ES256": {"app": {"signing_algorithm": "ES256"}},
                   "HTTPS": {"tls": pair}, "LDAPS": {"url": directory.url("ldaps")},
                   "`max_staleness: 0s`": {"max_staleness": "0s"},
                   "PostgreSQL": database.settings()}
        compare("Setting", {name: stack.enter_context(staged(directory, PEOPLE, **settings))
                            for name, settings in choices.items()}, seconds)


def people(directory: OpenLdap, seconds: float) -> None:
    with contextlib.ExitStack() as stack:
        stages = {}
        for count in (10_000, 100_000):
            server = stack.enter_context(filled_directory(directory.folder / str(count), count))
            stages[f"{count:,} people"] = stack.enter_context(staged(server, count))
        compare("Size", stages, seconds)


def tokens(directory: OpenLdap, seconds: float) -> None:
    """Both begin with as many expired tokens, so both sweep while the first passes run."""
    with contextlib.ExitStack() as stack:
        stages = {}
        for count in (100_000, 1_000_000):
            stage = stages[f"{count:,} tokens"] = stack.enter_context(staged(directory, PEOPLE))
            stage.gather_tokens()
            stage.gateway.stop()
            fill_store(stage, count, expired_tokens=50_000)
        for stage in stages.values():
            stage.gateway.start()
        compare("Size", stages, seconds, fresh=False)


def apps(directory: OpenLdap, seconds: float) -> None:
    with staged(directory, PEOPLE, apps=10) as few, staged(directory, PEOPLE, apps=1000) as many:
        compare("Size", {"10 apps": few, "1,000 apps": many}, seconds)


def distance(directory: OpenLdap, seconds: float) -> None:
    heading("Directory", "`max_staleness`", "Workload", "Per second", "Round trips")
    for delay, staleness in ((0, "60s"), (0.02, "60s"), (0.02, "0s")):
        with (contextlib.closing(Distance(directory.plain_port, delay)) as relay,
              staged(directory, PEOPLE, url=relay.url, max_staleness=staleness) as stage):
            stage.measure(stage.workloads.password, 2, connections=128)
            for name in ("password", "refresh"):
                before = relay.round_trips.value
                result = stage.measure(getattr(stage.workloads, name), seconds, connections=128)
                row(f"{delay * 1000:.0f} ms away", staleness, name, result.rate,
                    (relay.round_trips.value - before) / result.count)


def overload(directory: OpenLdap, seconds: float) -> None:
    heading("Sent a second", "Times the capacity", "Served", "Refused", "A 503 takes, ms",
            "A sign-in takes, ms", "Peak MiB")
    with staged(directory, PEOPLE) as stage:
        stage.gather_tokens()
        capacity = stage.measure(stage.workloads.password, seconds).rate
        for rate in (capacity / 2, capacity * 10, capacity / 2):
            waits = flood(stage, PEOPLE, rate, seconds)
            sent = (len(waits.served) + len(waits.refused)) / seconds
            row(sent, sent / capacity, len(waits.served) / waits.seconds,
                len(waits.refused) / seconds,
                *(statistics.median(each) if each else "-"
                  for each in (waits.refused, waits.served)), stage.memory_mib("VmHWM"))


def soak(directory: OpenLdap, _: float) -> None:
    """Ten minutes of everything, in which all that is stored expires and is swept."""
    lifetimes = {"access_token": "1m", "refresh_token": "2m", "session": "2m"}
    with staged(directory, PEOPLE, lifetimes=lifetimes) as stage:
        heading("Minute", "Rounds of all workloads", "MiB", "Store, MiB")
        for minute in range(1, 11):
            result = stage.measure(stage.workloads.mixed, 60)
            size = Path(stage.gateway.folder, "state/claimbridge.db").stat().st_size
            row(minute, result.count, stage.memory_mib(), size / 2**20)


SCENARIOS: dict[str, Callable[[OpenLdap, float], None]] = {
    each.__name__: each
    for each in (basics, variants, people, tokens, apps, distance, overload, soak)}
