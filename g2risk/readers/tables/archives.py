"""A text table that is published alone in a zip file."""

import io
import zlib
from zipfile import BadZipFile, ZipFile

from g2risk.errors import InputError
from g2risk.readers.tables import xlsx_parts

_TEXT_ENDINGS = (".csv", ".tsv", ".txt")


def unzipped(content: bytes, name: str) -> bytes:
    """The only file in a zip, if that is text. Any other zip, such as a workbook, is unchanged."""
    try:
        archive = ZipFile(io.BytesIO(content))
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        return content  # the reader of workbooks reports it
    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) != 1 or not members[0].filename.lower().endswith(_TEXT_ENDINGS):
        return content
    xlsx_parts.check_size(archive, len(content), name)
    try:
        return archive.read(members[0])
    except (BadZipFile, EOFError, OSError, RuntimeError, ValueError, zlib.error) as error:
        raise InputError(f"{name}: this is not a readable zip file ({error})") from None
