"""Where a cube lives: a local folder or any fsspec URL, as keys and bytes."""

import os
import re
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from g2risk.errors import InputError

WORK = ".g2risk"  # a run's lock and scratch files; a finished cube has none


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
            folder.remote("")
        except (ImportError, ValueError) as error:
            raise InputError(f"{text}: {error}") from None
        return folder

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, key: str) -> "Folder":
        return Folder(f"{self.url}/{key}")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def remote(self, key: str) -> tuple[Any, str]:
        """The fsspec file system and the path in it."""
        from fsspec.core import url_to_fs

        system, root = url_to_fs(self.url, use_listings_cache=False)
        return system, f"{root}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        try:
            if self.is_local:
                with open(f"{self.url}/{key}", "rb") as file:
                    return file.read()
            system, path = self.remote(key)
            return system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any, scratch: "Folder | None" = None) -> None:
        """Write the buffers as one file. Locally it is first written in the existing folder
        `scratch` (by default, beside its target) and then renamed."""
        if not self.is_local:
            system, path = self.remote(key)
            if "s3" not in system.protocol:  # there, this would create the bucket
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, b"".join(parts))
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

    def names(self) -> list[str]:
        """What lies directly in the folder."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            system, path = self.remote("")
            return sorted(p.rstrip("/").rpartition("/")[2] for p in system.ls(path, detail=False))
        except FileNotFoundError:
            return []

    def keys(self) -> list[str]:
        """Every file under the folder."""
        if self.is_local:
            walk = os.walk(self.url)
            paths = (Path(parent, name) for parent, _, names in walk for name in names)
            return [path.relative_to(self.url).as_posix() for path in paths]
        system, root = self.remote("")
        return [path[len(root) + 1 :] for path in system.find(root)]

    def remove(self, key: str) -> None:
        """Remove a file or a whole subfolder, if it is there."""
        with suppress(FileNotFoundError):
            if not self.is_local:
                system, path = self.remote(key)
                system.rm(path, recursive=True)
            elif os.path.isdir(path := f"{self.url}/{key}"):
                shutil.rmtree(path)
            else:
                os.remove(path)

    def move(self, source: str, target: str) -> None:
        """Move a subfolder to a key that does not exist."""
        if self.is_local:
            os.replace(f"{self.url}/{source}", f"{self.url}/{target}")
        else:
            system, path = self.remote(source)
            system.mv(path, self.remote(target)[1], recursive=True)

    def free_bytes(self) -> int | None:
        if not self.is_local:
            return None
        path = Path(self.url)
        return shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
