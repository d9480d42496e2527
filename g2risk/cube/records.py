"""What a cube keeps beside its arrays: compressed files, each named by the hash of its content.

So dates with the same record share a file, and no record is ever changed.
"""

import gzip
import hashlib
import json
import zlib

RECORDS = "records"  # the folder
_NAME_LENGTH = 32


def record_key(sha256: str) -> str:
    """The file of the content with this hash, or with this beginning of one."""
    return f"{RECORDS}/{sha256[:_NAME_LENGTH]}.gz"


def record_name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_NAME_LENGTH]


def json_record(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def compress(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=2, mtime=0)


def sound_content(name: str, stored: bytes | None) -> bytes | None:
    """A record's content; None if its file is missing or damaged."""
    try:
        content = gzip.decompress(stored or b"")
    except (OSError, EOFError, zlib.error):
        return None
    return content if record_name(content) == name[:_NAME_LENGTH] else None
