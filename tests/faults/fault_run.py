"""Strikes a busy server with faults, and checks that nothing acknowledged is lost or changed.

The seed fixes the faults and the calls; how the two interleave is up to the machine.
"""
import argparse
import collections
import random
import resource
import signal
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ledger import Ledger
from nats_server import NatsServer
from slinkyd import Slinkyd

# Jobs must outlast any number of kills.
FLAGS = ["--workers", "2", "--max-attempts", "1000000", "--drain", "1s"]


def account(limit):
    return (
        f"accounts {{ A {{ jetstream {{ max_file: {limit} }}, users: [{{user: a}}] }} }}\n"
        "no_auth_user: a\n"
    )


@contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    yield
    process.send_signal(signal.SIGCONT)


class Folder:
    """A server on a data folder, and its faults. Each lasts as long as its `with` block."""

    faults = ("kill", "stop", "pause", "full_disk")
    backups = True

    def __init__(self, folder, stack, *flags):
        self.server = stack.enter_context(Slinkyd(folder, *FLAGS, *flags))

    @contextmanager
    def kill(self):
        self.server.kill()
        yield
        self.server.start()

    @contextmanager
    def stop(self):
        self.server.process.terminate()
        assert self.server.process.wait(120) == 0
        yield
        self.server.start()

    def pause(self):
        return paused(self.server.process)

    @contextmanager
    def full_disk(self):
        """No file can grow past the database's size, as on a full disk."""
        size = (self.server.folder / "data/slinky.db").stat().st_size
        pid, unlimited = self.server.process.pid, resource.RLIM_INFINITY
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, unlimited))
        yield
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))


class Nats(Folder):
    faults = (*Folder.faults, "kill_nats", "stop_nats", "pause_nats")
    backups = False

    def __init__(self, folder, stack):
        self.nats = stack.enter_context(NatsServer(folder, account("1G")))
        super().__init__(folder, stack, "--nats", self.nats.url, "--nats-lease", "2s")

    @contextmanager
    def kill_nats(self):
        self.nats.kill()
        yield
        self.nats.start()

    @contextmanager
    def stop_nats(self):
        self.nats.stop()
        yield
        self.nats.start()

    def pause_nats(self):
        return paused(self.nats.process)

    @contextmanager
    def full_disk(self):
        self.nats.reload(account(1000))
        yield
        self.nats.reload(account("1G"))


STORES = {"folder": Folder, "nats": Nats}


def run(store, faults, seed, folder):
    """Gives counts of what happened. A loss is an AssertionError."""
    chance, tally, done = random.Random(seed), collections.Counter(), threading.Event()
    with ExitStack() as stack:
        rig = STORES[store](folder, stack)
        ledger = Ledger(rig.server, rig.backups, random.Random(seed), tally)
        caller = threading.Thread(target=ledger.keep_calling, args=[done])
        caller.start()
        try:
            for _ in range(faults):
                # Mostly short, but now and then long enough for a training to get somewhere.
                time.sleep(chance.expovariate(1 / 0.2) if chance.random() < 0.95 else 3)
                fault = chance.choice(rig.faults)
                with getattr(rig, fault)():
                    time.sleep(chance.expovariate(1 / 0.1))
                tally[fault] += 1
                assert caller.is_alive(), "the caller has met something wrong"
        finally:
            done.set()
        caller.join()
        ledger.check()
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", type=int, nargs="?", default=1000, help="over both stores")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--store", choices=STORES, action="append")
    options = parser.parse_args()
    stores = options.store or STORES
    for name in stores:
        with tempfile.TemporaryDirectory() as scratch:
            counts = run(name, options.faults // len(stores), options.seed, Path(scratch))
        print(f"{name}: nothing lost or changed;", ", ".join(f"{n} {k}" for k, n in counts.items()))
