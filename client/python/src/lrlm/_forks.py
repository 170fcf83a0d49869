"""Keeps a forked child out of the gRPC that it inherits.

gRPC's threads may hold its locks at the moment of a fork. They do not exist in the child, so any
call into gRPC there can wait for ever: one that opens a channel, or one from a finaliser.
"""

from __future__ import annotations

import ctypes
import os
import threading
import weakref
from typing import Protocol

_grpc_process: int | None = None


def claim_grpc() -> bool:
    """Whether this process may use gRPC. If so, the children that it forks from now on may not."""
    global _grpc_process
    if _grpc_process is None:
        # gRPC reads this as it starts. Its fork handlers restart its threads in the child, where
        # they can abort the process or write to the parent's connections.
        os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
        _grpc_process = os.getpid()
    return _grpc_process == os.getpid()


def pin(resource: object, owner: object) -> None:
    """Lets `resource` be finalised with its owner in this process, and never in a child."""
    weakref.finalize(owner, _leak_in_child, os.getpid(), resource)


def _leak_in_child(process: int, resource: object) -> None:
    if process != os.getpid():
        # A global list would be emptied as the interpreter exits.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(resource))


class Renewable(Protocol):
    def start_afresh(self) -> None: ...


_renewables: weakref.WeakSet[Renewable] = weakref.WeakSet()


def renew_in_each_child(renewable: Renewable) -> None:
    _renewables.add(renewable)


class Lock:
    """Free in a forked child, where the threads that held it do not exist."""

    def __init__(self, holders: int = 1) -> None:
        self._holders = holders
        self.start_afresh()
        renew_in_each_child(self)

    def start_afresh(self) -> None:
        self._lock = threading.Semaphore(self._holders)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


def _renew_all() -> None:
    for renewable in list(_renewables):
        renewable.start_afresh()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_all)
