"""Where a cube lives: a local folder or any fsspec URL, as keys and bytes."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from g2risk.errors import InputError

WORK = ".g2risk"  # a run's lock and scratch files; a finished cube has none
RUNNING = "running"  # a file in a run's scratch folder, there for as long as the run may write


@dataclass(frozen=True)
class Folder:
    """An absolute path, or a URL that holds no secret. Every write is atomic."""

    url: str

    @staticmethod
    def at(location: "str | os.PathLike[str]") -> "Folder":
        text = os.fspath(location).removeprefix("file://")
        if "://" not in text:
            return Folder(str(Path(text).expanduser().resolve()))
        if re.search(r"://[^/]*:.*@|\?", text):
            raise InputError(
                "the cube's URL seems to hold a password or a token, which would reach logs; give "
                "credentials through the environment or fsspec's configuration instead"
            )
        folder = Folder(text.rstrip("/"))
        try:
            with folder.remote(""):
                return folder
        except OSError as error:
            raise InputError(f"{text}: {error}") from None

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, key: str) -> "Folder":
        return Folder(f"{self.url}/{key}")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @contextmanager
    def remote(self, key: str) -> Iterator[tuple[Any, str]]:
        """The fsspec file system and the path in it. Whatever it raises becomes an OSError."""
        from fsspec.core import url_to_fs

        try:
            system, root = url_to_fs(self.url, use_listings_cache=False)
            yield system, f"{root}/{key}".rstrip("/")
        except OSError:
            raise
        except Exception as error:
            raise OSError(f"{type(error).__name__}: {error}") from None

    def read(self, key: str) -> bytes | None:
        try:
            if self.is_local:
                with open(f"{self.url}/{key}", "rb") as file:
                    return file.read()
            with self.remote(key) as (system, path):
                return system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any, scratch: "Folder | None" = None) -> None:
        """Write the buffers as one file, provided that the run which owns `scratch` still does.

        That stops a worker which has outlived its run from writing into the next one's cube.
        Locally it comes free: the file is made in `scratch`, and then renamed.
        """
        if not self.is_local:
            if scratch and scratch.read(RUNNING) is None:
                raise FileNotFoundError(f"{scratch} is not there")
            self.put(key, b"".join(parts))
            return
        target = f"{self.url}/{key}"
        if scratch is None:
            os.makedirs(os.path.dirname(target), exist_ok=True)
        partial = f"{scratch or os.path.dirname(target)}/{uuid.uuid4().hex}.partial"
        try:
            with open(partial, "wb") as file:
                file.writelines(parts)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            os.replace(partial, target)
        except BaseException:
            with suppress(OSError):
                os.remove(partial)
            raise

    def put(self, key: str, content: bytes, **options: Any) -> None:
        """Upload to a remote folder."""
        with self.remote(key) as (system, path):
            if "s3" not in system.protocol:  # there, this would create a mistyped bucket
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, content, **options)

    def names(self) -> list[str]:
        """What lies directly in the folder."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            with self.remote("") as (system, root):
                paths = {path.rstrip("/") for path in system.ls(root, detail=False)} - {root}
            return sorted(path.rpartition("/")[2] for path in paths)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> list[str]:
        """The key of every file under the folder."""
        if self.is_local:
            walk = os.walk(self.url)
            paths = (Path(parent, name) for parent, _, names in walk for name in names)
            return [path.relative_to(self.url).as_posix() for path in paths]
        with self.remote("") as (system, root):
            return [path[len(root) + 1 :] for path in system.find(root)]

    def remove(self, key: str) -> None:
        """Remove a file or a whole subfolder, if it is there."""
        with suppress(FileNotFoundError):
            if not self.is_local:
                with self.remote(key) as (system, path):
                    system.rm(path, recursive=True)
            elif os.path.isdir(path := f"{self.url}/{key}"):
                shutil.rmtree(path)
            else:
                os.remove(path)

    def move(self, source: str, target: str) -> None:
        """Move a subfolder to a key that does not exist."""
        if self.is_local:
            os.replace(f"{self.url}/{source}", f"{self.url}/{target}")
            return
        keys = (self / source).files()
        with self.remote("") as (system, root):
            if "s3" not in system.protocol:
                for parent in {key.rpartition("/")[0] for key in keys}:
                    system.makedirs(f"{root}/{target}/{parent}", exist_ok=True)
            system.copy(*([f"{root}/{side}/{key}" for key in keys] for side in (source, target)))
        self.remove(source)

    def free_bytes(self) -> int | None:
        if not self.is_local:
            return None
        path = Path(self.url)
        return shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
