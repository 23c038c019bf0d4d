#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0-only
"""Usage: gains.py [same | rates | WORKLOAD...]

Sets "pagewalk try PID" and the ceiling of "pagewalk advise" against the true gain of huge pages.
The truth needs no pagewalk: the program runs by turns with a copy of itself, first untouched and
then in huge pages. The copy cancels the machine's noise, and the first half how the two differ.
"""
import ctypes
import json
import math
import mmap
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
HUGE = 2 << 20
MADV_COLLAPSE = 25
SYS_PROCESS_MADVISE = 440
READER_READS = 4096
LEAST_TURNS = 80
MOST_TURNS = 240
TIGHT = 0.01
TURN_SECONDS = 0.05

# Each runs in a folder of its own. It is ready once work_of() has reached this number.
WORKLOADS = {
    "none": ("reader none 256", 1),
    "sweep": ("reader sweep 1024", 1),
    "chain-32": ("reader chain 32", 1),
    "mixed": ("reader mixed 1024", 1),
    "apart": ("reader apart 1024", 1),
    "chain": ("reader chain 1024", 1),
    "lines": ("reader lines 1024", 1),
    "redis": ("redis-server --port 0 --unixsocket socket --save ''", 20 << 20),
    "sqlite": (f"/usr/bin/python3 {HERE}/lookups.py sqlite", 100),
    "python": (f"/usr/bin/python3 {HERE}/lookups.py dict", 100),
    "node": (f"node {HERE}/lookups.js", 1500),
    "java": (f"java -XX:-UsePerfData -Xmx1g {HERE}/Lookups.java", 1000),
    "xz": ("xz -6 -T1 < <(base64 /dev/urandom)", 10 << 20),
}
# The client has fixed-size requests, so bytes written count them.
REDIS_CLIENT = """until redis-cli -s socket ping &>/dev/null; do sleep 0.1; done
redis-cli -s socket eval "for i = 0, 3999999 do
    redis.call('set', string.format('key:%012d', i), string.rep('x', 40)) end" 0
exec redis-benchmark -s socket -q -l -n 2000000000 -c 4 -P 200 -r 4000000 -t get"""


def work_of(pid: int) -> int:
    """The bytes that it has written, or for xz, whose output comes in lumps, read."""
    is_xz = Path(f"/proc/{pid}/comm").read_text() == "xz\n"
    return int(Path(f"/proc/{pid}/io").read_text().split()[1 if is_xz else 3])


def cpu_seconds(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)


@contextmanager
def running(name: str) -> Iterator[int]:
    command, ready_bytes = WORKLOADS[name]
    with tempfile.TemporaryDirectory() as folder:
        started = [subprocess.Popen(["bash", "-c", line], cwd=folder, stdout=subprocess.DEVNULL)
                   for line in [f"exec {command}"] + [REDIS_CLIENT] * (name == "redis")]
        try:
            while work_of(started[0].pid) < ready_bytes:
                if started[0].poll() is not None:
                    sys.exit(f"gains.py: {name} has exited")
                time.sleep(0.05)
            yield started[0].pid
        finally:
            for process in reversed(started):
                process.kill()
                process.wait()


def collapse(pid: int) -> None:
    """Every 2M of anonymous memory. The kernel refuses those that are empty."""
    libc, pidfd = ctypes.CDLL(None), os.pidfd_open(pid)
    for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
        span, access, _, _, inode = line.split()[:5]
        start, end = (int(address, 16) for address in span.split("-"))
        for address in range(start + -start % HUGE, end - HUGE + 1, HUGE):
            if access != "rw-p" or inode != "0":
                break
            libc.syscall(SYS_PROCESS_MADVISE, pidfd, (ctypes.c_ulong * 2)(address, HUGE), 1,
                         MADV_COLLAPSE, 0)
    os.close(pidfd)


def run_for(pid: int, seconds: float) -> tuple[float, int]:
    """Returns its totals once it has stopped, as a running task's clock moves only at ticks."""
    os.kill(pid, signal.SIGCONT)
    time.sleep(seconds)
    os.kill(pid, signal.SIGSTOP)
    os.waitpid(pid, os.WUNTRACED)
    return cpu_seconds(pid), work_of(pid)


def cost_of_a_turn(pid: int) -> float:
    before, after = run_for(pid, TURN_SECONDS / 2), run_for(pid, TURN_SECONDS)
    return (after[0] - before[0]) / (after[1] - before[1])


def compare_with(control: int, pid: int) -> tuple[float, float]:
    """Returns the mean logarithm of the ratio of their costs, and its variance."""
    os.kill(pid, signal.SIGSTOP)
    ratios: list[float] = []
    variance = math.inf
    while len(ratios) < LEAST_TURNS or (variance > TIGHT ** 2 and len(ratios) < MOST_TURNS):
        for order in [control, pid], [pid, control]:
            costs = {one: cost_of_a_turn(one) for one in order}
            ratios.append(math.log(costs[pid] / costs[control]))
        variance = statistics.variance(ratios) / len(ratios)
    return statistics.mean(ratios), variance


def pagewalk(*words: object) -> Any:
    return json.loads(subprocess.run(["pagewalk", *map(str, words), "--json"], check=True,
                                     stdout=subprocess.PIPE, stderr=subprocess.DEVNULL).stdout)


def saved(speedup: float | None) -> str:
    return f"{100 - 100 / speedup:5.1f}" if speedup else "    -"


def compare(name: str) -> None:
    with ExitStack() as stack:
        control = stack.enter_context(running(name))
        os.kill(control, signal.SIGSTOP)
        pid = stack.enter_context(running(name))
        before = compare_with(control, pid)
        os.kill(pid, signal.SIGCONT)
        rss = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * mmap.PAGESIZE
        verdict = pagewalk("advise", pid, "--clear-refs")["verdict"]
        began = time.monotonic()
        trial = pagewalk("try", pid)
        seconds = time.monotonic() - began
        collapse(pid)
        after = compare_with(control, pid)
    truth = 1 - math.exp(after[0] - before[0])
    margin = 2 * (1 - truth) * math.sqrt(before[1] + after[1])
    ceiling = "    -" if verdict["ceiling"] is None else f"{100 * verdict['ceiling']:5.1f}"
    print(f"{name:9}{rss >> 20:5} {100 * truth:5.1f} ±{100 * margin:3.1f}"
          f" {saved(trial['speedup'])} {saved(trial['speedup_low'])} {saved(trial['speedup_high'])}"
          f" {trial['switched_bytes'] >> 20:8} {seconds:7.0f}"
          f" {ceiling:>7} {verdict['action']}", flush=True)


def same() -> None:
    """Twenty trials of a program that does not use its memory."""
    results = []
    for _ in range(20):
        with running("none") as pid:
            trial = pagewalk("try", pid)
        results.append(trial["result"])
        print(trial["result"], saved(trial["speedup_low"]), saved(trial["speedup_high"]))
    print(len(results) - results.count("no-difference"), "of 20 trials report a difference")


def rates() -> None:
    """Each read of these is a miss, but for the share of their pages that the TLB holds."""
    print("READER          READS   MISSES    LOW   HIGH, in millions a second")
    for words in ["mixed 1024", "chain 1024", "chain 128", "lines 128", "apart 128", "apart 1024"]:
        WORKLOADS[words] = (f"reader {words}", 1)
        with running(words) as pid:
            before = work_of(pid)
            time.sleep(1)
            reads = (work_of(pid) - before) * READER_READS
            placed = pagewalk("tlb", pid, "--clear-refs")["placed"]
        print(f"{words:13}", *(f"{rate / 1e6:7.2f}" if rate else "      -" for rate in [
            reads, placed["per_second"], placed["per_second_low"], placed["per_second_high"]]))


PARTS = {"same": same, "rates": rates}

if __name__ == "__main__":
    names = sys.argv[1:] or [*WORKLOADS, *PARTS]
    if names[0] in WORKLOADS:
        print("WORKLOAD   MIB TRUTH        TRY   LOW  HIGH SWITCHED SECONDS CEILING ACTION")
    for part in names:
        if part in PARTS:
            PARTS[part]()
        else:
            compare(part)
