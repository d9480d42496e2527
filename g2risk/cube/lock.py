"""One run at a time in a cube. A dead run's lock never blocks the next."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from g2risk.cube.folder import WORK, Folder
from g2risk.errors import CubeError

_LOCK = f"{WORK}/lock"
HEARTBEAT_SECONDS = 2.0
LEASE_SECONDS = 20.0


def _in_use(folder: Folder, holder: dict[str, Any]) -> CubeError:
    who = f" (process {holder['pid']} on {holder['host']})" if "pid" in holder else ""
    return CubeError(f"{folder}: another run{who} is writing this cube")


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    with (_file_lock if folder.is_local else _lease)(folder):
        yield


@contextmanager
def _file_lock(folder: Folder) -> Iterator[None]:
    """The operating system's lock, which ends with its process."""
    import locket

    path = f"{folder}/{_LOCK}"
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "a"):
        before = os.stat(path).st_ino
    lock = locket.lock_file(path, timeout=0)
    try:
        lock.acquire()
    except (locket.LockError, FileNotFoundError):
        raise _in_use(folder, {}) from None
    try:
        if not os.path.exists(path) or os.stat(path).st_ino != before:
            raise _in_use(folder, {})  # a run that was just ending removed the file we locked
        try:
            yield
        finally:
            with suppress(OSError):
                os.remove(path)
                os.rmdir(os.path.dirname(path))
    finally:
        lock.release()


@contextmanager
def _lease(folder: Folder) -> Iterator[None]:
    """Object stores have no locks: the holder keeps rewriting a file, and silence frees it."""
    import psutil

    me = {"run": uuid.uuid4().hex, "host": socket.gethostname(), "pid": os.getpid()}
    me["started"] = psutil.Process().create_time()
    if holder := _holder(folder):
        if _is_alive(folder, holder):
            raise _in_use(folder, holder)
        folder.remove(_LOCK)
    try:
        folder.put(_LOCK, json.dumps(me).encode(), mode="create")
    except FileExistsError:
        raise _in_use(folder, _holder(folder)) from None
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(HEARTBEAT_SECONDS):
            with suppress(Exception):  # a store that is down fails the run's own writes too
                if _holder(folder).get("run") != me["run"]:
                    return
                folder.write(_LOCK, json.dumps(me | {"beat": uuid.uuid4().hex}).encode())

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        with suppress(Exception):
            if _holder(folder).get("run") == me["run"]:
                folder.remove(_LOCK)


def _holder(folder: Folder) -> dict[str, Any]:
    try:
        return json.loads(folder.read(_LOCK) or b"{}")
    except ValueError:
        return {"run": "unreadable"}


def _is_alive(folder: Folder, holder: dict[str, Any]) -> bool:
    import psutil

    if holder.get("host") == socket.gethostname():
        try:
            process = psutil.Process(holder["pid"])
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            if abs(process.create_time() - holder["started"]) < 2:
                return True
        except psutil.NoSuchProcess:
            return False
    deadline = time.monotonic() + LEASE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if (now := _holder(folder)) != holder:
            return bool(now)
    return False
