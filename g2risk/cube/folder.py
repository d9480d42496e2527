"""Where a cube lives: a local folder or any fsspec URL, as keys and bytes.

A key is a path relative to the folder, with forward slashes, such as `valuation/npv/c.0.0`.
"""

import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from g2risk.errors import InputError

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

WORK = ".g2risk"  # a run's lock and scratch files; a finished cube has none
RUNNING = "running"  # a file in a run's scratch folder, there and empty while the run may write
_PASSWORD_OR_QUERY = re.compile(r"://[^/]*:.*@|\?")
_GLOB_CHARACTER = re.compile(r"[*?\[]")
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)  # the pauses before a refused change is retried
_ZEROS = bytes(8192)
_CLOCK_TICK_SECONDS = 2.0  # of the coarsest file system's times
_REQUESTS_AT_ONCE = 16
_ARRAY_DEPTH = 2  # of an array's folder, below the cube's

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Folder:
    """An absolute path, or a URL that holds no secret. Every write is atomic."""

    url: str

    @staticmethod
    def at(location: "str | os.PathLike[str]") -> "Folder":
        """The folder that a user names. A URL must be one that fsspec can open."""
        text = os.fspath(location).removeprefix("file://").removeprefix("local://")
        if "://" not in text:
            return Folder(str(Path(text).expanduser().resolve()))
        if _PASSWORD_OR_QUERY.search(text):
            raise InputError(
                "the cube's URL seems to hold a password or a token, which would reach logs; give "
                "credentials through the environment or fsspec's configuration instead"
            )
        folder = Folder(text.rstrip("/"))
        try:
            with folder._remote(""):
                return folder
        except OSError as error:
            raise InputError(f"{text}: {error}") from None

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, key: str) -> "Folder":
        return Folder(self._path(key))

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def read(self, key: str) -> bytes | None:
        """A file's content; None if there is no such file."""
        try:
            if self.is_local:
                with open(self._path(key), "rb") as file:
                    return file.read()
            with self._remote(key) as (file_system, path):
                return file_system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def each(self, action: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
        """`map`, for an action on this folder. A remote one takes several requests at once."""
        if self.is_local or len(items) < 2:
            yield from map(action, items)
            return
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            for first in range(0, len(items), _REQUESTS_AT_ONCE):
                yield from pool.map(action, items[first : first + _REQUESTS_AT_ONCE])

    def stamp(self, key: str) -> object:
        """A value that changes whenever a file does, and is cheaper to get than its content.

        It is None if there is no such file, or if nothing but the content can tell.
        """
        try:
            if self.is_local:
                status = os.stat(self._path(key))
                return _settled(status.st_mtime, status.st_ctime_ns, status.st_size, status.st_ino)
            with self._remote(key) as (file_system, path):
                details = file_system.info(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        if tag := details.get("ETag") or details.get("etag"):
            return tag
        modified = details.get("mtime")
        if isinstance(modified, datetime):
            modified = modified.timestamp()
        return _settled(modified, details["size"]) if isinstance(modified, int | float) else None

    def write(self, key: str, *buffers: bytes, scratch: "Folder | None" = None) -> None:
        """Write the buffers as one file, provided that the run which owns `scratch` still does.

        That stops a worker which has outlived its run from writing into the next one's cube.
        Locally it comes free: the file is made in `scratch`, and then renamed.
        """
        location = self._path(key)
        if self.is_local:
            _write_and_rename(location, buffers, scratch)
            return
        if scratch and scratch.read(RUNNING) != b"":
            raise FileNotFoundError(f"{scratch} is not there")
        self.upload(key, b"".join(buffers))

    def duplicate(self, source: str, key: str, scratch: "Folder") -> bool:
        """Give a file a second name, as `write` would but in no more room. Say whether that was
        possible. Files are only ever replaced, so the two can never change each other."""
        if not self.is_local:
            return False
        temporary = f"{scratch}/{uuid.uuid4().hex}.partial"
        target = self._path(key)
        try:
            os.link(self._path(source), temporary)
        except OSError:
            return False
        os.makedirs(os.path.dirname(target), exist_ok=True)
        _patiently(os.replace, temporary, target)
        return True

    def put_in_place(self, source: str, key: str, scratch: "Folder") -> None:
        """Give a file's content to another key, in one step. The source may remain."""
        if self.is_local:
            target = self._path(key)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            _patiently(os.replace, self._path(source), target)
        elif (content := self.read(source)) is not None:
            self.write(key, content, scratch=scratch)

    def flush(self) -> None:
        """Wait until every file is on the disk, where a power cut cannot take it."""
        for key in self.files() if self.is_local else ():
            with open(self._path(key), "r+b") as file:
                os.fsync(file.fileno())

    def upload(self, key: str, content: bytes, **options: str) -> None:
        """Write a file of a remote folder. `options` go to fsspec's `pipe_file`."""
        with self._remote(key) as (file_system, path):
            _make_remote_folder(file_system, _parent(path))
            file_system.pipe_file(path, content, **options)

    def names(self) -> list[str]:
        """The sorted names of what lies directly in the folder; none if it does not exist."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            with self._remote("") as (file_system, root):
                paths = {path.rstrip("/") for path in file_system.ls(root, detail=False)}
            return sorted(path.rpartition("/")[2] for path in paths - {root})
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> list[str]:
        """The key of every file under the folder."""
        if self.is_local:
            return [
                Path(parent, name).relative_to(self.url).as_posix()
                for parent, _, names in os.walk(self.url)
                for name in names
            ]
        with self._remote("") as (file_system, root):
            return [path[len(root) + 1 :] for path in file_system.find(root)]

    def links(self, slots: Container[str] | None = None) -> list[str]:
        """The key of each symbolic link through which a run could change something elsewhere.

        A link to a file of the cube is harmless, since writing replaces the link itself. With
        `slots`, the folders of other dates' chunks are not entered.
        """
        if not self.is_local:
            return []
        work = Path(self.url, WORK)
        links = []
        for parent, subfolders, names in os.walk(self.url):
            suspects = subfolders + names if Path(parent) == work else subfolders
            links += [Path(parent, name) for name in suspects if Path(parent, name).is_symlink()]
            if slots is not None and Path(parent).relative_to(self.url).parts[_ARRAY_DEPTH:] == (
                "c",
            ):
                subfolders[:] = [name for name in subfolders if name in slots]
        return sorted(link.relative_to(self.url).as_posix() for link in links)

    def remove(self, key: str) -> None:
        """Remove a file or a whole subfolder, if it is there; or raise PermissionError."""
        location = self._path(key)
        with suppress(FileNotFoundError):
            if self.is_local:
                _patiently(_remove_local, location)
                return
            with self._remote(key) as (file_system, path):
                _remove_remote(file_system, path)

    def discard(self, key: str) -> None:
        """Remove a file; or empty it, in a store that lets this user write but not delete."""
        try:
            self.remove(key)
        except PermissionError:
            self.write(key, b"")

    def move(self, source: str, target: str) -> None:
        """Move a subfolder to a key that does not exist."""
        destination = self._path(target)
        if self.is_local:
            _patiently(os.replace, self._path(source), destination)
            return
        keys = (self / source).files()
        with self._remote("") as (file_system, root):
            for parent in {_parent(key) for key in keys}:
                _make_remote_folder(file_system, f"{root}/{target}/{parent}")
            originals = [f"{root}/{source}/{key}" for key in keys]
            copies = [f"{root}/{target}/{key}" for key in keys]
            file_system.copy(originals, copies)  # two lists are taken as they are, not as patterns
        self.remove(source)

    def free_bytes(self) -> int | None:
        """The space left on the disk that holds the folder, or will; None for a remote folder."""
        if not self.is_local:
            return None
        path = Path(self.url)
        existing = next(folder for folder in (path, *path.parents) if folder.exists())
        return shutil.disk_usage(existing).free

    def _path(self, key: str) -> str:
        """The path or URL of a key, which must lead to something within the folder."""
        if not {"", ".", ".."}.isdisjoint(key.replace("\\", "/").split("/")):
            raise OSError(f"'{key}' is not within {self}")
        return f"{self.url}/{key}"

    @contextmanager
    def _remote(self, key: str) -> Iterator[tuple["AbstractFileSystem", str]]:
        """The fsspec file system and the key's path in it. Any error becomes an OSError."""
        from fsspec.core import url_to_fs

        try:
            file_system, root = url_to_fs(self.url, use_listings_cache=False)
            yield file_system, f"{root}/{key}".rstrip("/")
        except OSError:
            raise
        except Exception as error:
            raise OSError(f"{type(error).__name__}: {error}") from None


def _write_and_rename(target: str, buffers: tuple[bytes, ...], scratch: Folder | None) -> None:
    """Make a local file under a temporary name, in `scratch` or else beside the target."""
    parent = os.path.dirname(target)
    if scratch is None:
        os.makedirs(parent, exist_ok=True)
    temporary = f"{scratch or parent}/{uuid.uuid4().hex}.partial"
    try:
        with open(temporary, "wb") as file:
            for buffer in buffers[:-1]:
                if _is_worth_a_hole(buffer):
                    file.seek(len(buffer), os.SEEK_CUR)
                else:
                    file.write(buffer)
            file.writelines(buffers[-1:])
        os.makedirs(parent, exist_ok=True)  # only once `scratch` has proved to be there
        _patiently(os.replace, temporary, target)
    except BaseException:
        with suppress(OSError):
            os.remove(temporary)
        raise


def _is_worth_a_hole(buffer: bytes) -> bool:
    """Zeros that are sought past take no room on most file systems."""
    return len(buffer) >= len(_ZEROS) and buffer.endswith(_ZEROS) and buffer == bytes(len(buffer))


def _patiently(change: Callable[..., None], *paths: str) -> None:
    """Rename or remove, with retries. Windows refuses both while a reader, an indexer or a virus
    scanner has the file open."""
    for seconds in _RETRY_SECONDS:
        try:
            return change(*paths)
        except PermissionError:
            time.sleep(seconds)
    return change(*paths)


def _remove_local(path: str) -> None:
    if os.path.isdir(path) and not os.path.islink(path):
        shutil.rmtree(path)
    else:
        os.remove(path)


def _remove_remote(file_system: "AbstractFileSystem", path: str) -> None:
    """Remove exactly what lies at or under a path.

    fsspec's `rm` deletes in bulk, but takes every name for a pattern, so that `run[1]` means
    `run1`. In s3fs it also keeps silent when the store refuses.
    """
    files, folders = _remote_tree(file_system, path)
    if not (files or folders):
        return
    if any(map(_GLOB_CHARACTER.search, files)):
        for file in files:
            with suppress(FileNotFoundError):
                file_system.rm_file(file)
    elif files:
        with suppress(FileNotFoundError):
            file_system.rm(files)
    files, folders = _remote_tree(file_system, path)
    if files:
        raise PermissionError(f"the store did not delete {files[0]}")
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):  # an object store has no real folders
            file_system.rmdir(folder)


def _remote_tree(file_system: "AbstractFileSystem", path: str) -> tuple[list[str], list[str]]:
    """The files, and the folders, at or under a path."""
    files = []
    folders = []
    for name, details in file_system.find(path, withdirs=True, detail=True).items():
        if not f"{name}/".startswith(f"{path}/"):
            continue
        if details.get("type") == "directory" or name.endswith("/"):
            folders.append(name)
        else:
            files.append(name)
    return files, folders


def _settled(modified: float, *details: int) -> tuple[float, ...] | None:
    """A file's stamp; None while it is so new that its next version could have the same time."""
    is_new = abs(time.time() - modified) < _CLOCK_TICK_SECONDS
    return None if is_new else (modified, *details)


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


def _make_remote_folder(file_system: "AbstractFileSystem", path: str) -> None:
    if "s3" not in file_system.protocol:  # there, this would create a mistyped bucket
        file_system.makedirs(path, exist_ok=True)
