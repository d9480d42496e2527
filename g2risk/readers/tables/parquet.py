"""The columns of a Parquet file, as text that no locale can misread. Its rows count from 1."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from g2risk.errors import InputError
from g2risk.readers import limits
from g2risk.readers.tables import cells
from g2risk.readers.tables.body import Body, clean, cleaned, without_empty_rows
from g2risk.readers.tables.heading import Heading

if TYPE_CHECKING:
    from pyarrow import Array, ChunkedArray, Schema
    from pyarrow.parquet import FileMetaData

_SIGNATURES = (b"PAR1", b"PARE")  # at both ends of the file; the second if it is encrypted
_FIRST_PAGE = b"PAR1\x15"  # how a file starts even if it has been cut short
_LARGEST_INTEGER = 1e16
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")  # pandas' title for one
_UTC = ("UTC", "Etc/UTC", "GMT", "Z", "+00:00")
# A number whose point could be taken to separate thousands, as in `numerals.AMBIGUOUS`.
_AMBIGUOUS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"


def is_parquet(content: bytes) -> bool:
    """A text file's first title may well be 'PAR1Y', so the first bytes alone do not tell."""
    is_whole = content[:4] in _SIGNATURES and content[:4] == content[-4:]
    return is_whole or content.startswith(_FIRST_PAGE)


def read_parquet(content: bytes, name: str, most_rows: int | None) -> tuple[Heading, Body]:
    """The titles and the cells of the file `name`. A row of nothing but nulls is left out."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{name}: Parquet needs pyarrow; install g2risk with its [parquet] extra"
        ) from None

    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        _check_size(metadata, name, most_rows)
        # As dictionaries, texts that are stored once are not unpacked for each row.
        leaves = [metadata.schema.column(n).path for n in range(metadata.num_columns)]
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=leaves).read()
        titles, positions = _titles(table.schema)
        columns = [_texts(table.column(position)) for position in positions]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name}: this is not a readable Parquet file ({cause})") from None

    lines = list(range(1, table.num_rows + 1))
    return Heading(titles, rows=[], repeatable=[titles]), without_empty_rows(name, columns, lines)


def _check_size(metadata: FileMetaData, name: str, most_rows: int | None) -> None:
    """Refuse a file that is too large, before any of it is unpacked."""
    groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    if most_rows and rows > most_rows:
        raise InputError(f"{name}: {rows:,} rows are over the limit of {most_rows:,}")
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    if sum(chunk.num_values for chunk in chunks) > limits.CELLS:
        raise InputError(f"{name}: the table is over the limit of {limits.CELLS:,} cells")
    if sum(chunk.total_uncompressed_size for chunk in chunks) > limits.UNPACKED_BYTES:
        most = limits.UNPACKED_BYTES // 2**20
        raise InputError(f"{name}: it unpacks to more than the limit of {most:,} MiB")


def _titles(schema: Schema) -> tuple[list[str], list[int]]:
    """The titles and the positions of the columns. A DataFrame's index is stored last, and is put
    first, as in its CSV; if it only numbers the rows, it is left out."""
    import pyarrow as pa

    index = (schema.pandas_metadata or {}).get("index_columns", [])
    titles = []
    positions = []
    for position in sorted(range(len(schema)), key=lambda n: schema.names[n] not in index):
        is_unnamed = _UNNAMED_INDEX.fullmatch(schema.names[position])
        if not (is_unnamed and pa.types.is_integer(schema.types[position])):
            titles.append("" if is_unnamed else clean(schema.names[position]))
            positions.append(position)
    return titles, positions


def _texts(column: ChunkedArray) -> list[str]:
    """Each distinct value is written once. A null is an empty cell."""
    import pyarrow as pa

    if pa.types.is_nested(column.type):
        return [f"(a {column.type})" if valid else "" for valid in column.is_valid().to_pylist()]
    if pa.types.is_null(column.type):
        return [""] * len(column)
    texts: list[str] = []
    for chunk in column.chunks:
        if isinstance(chunk, pa.ExtensionArray):
            chunk = pa.array([None if value is None else str(value) for value in chunk.to_pylist()])
        encoded = chunk if pa.types.is_dictionary(chunk.type) else chunk.dictionary_encode()
        distinct = np.array([*_written(encoded.dictionary), ""], object)
        codes = encoded.indices.cast(pa.int64()).fill_null(len(distinct) - 1)
        texts += distinct[codes.to_numpy()].tolist()
    return texts


def _written(values: Array) -> list[str]:
    import pyarrow as pa

    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        return _numbers(values).to_pylist()
    if pa.types.is_timestamp(values.type):
        return _dates(values).to_pylist()
    if pa.types.is_duration(values.type):
        return [str(value) for value in values.to_pylist()]  # with its unit, unlike a cast
    if "binary" in str(values.type):
        texts = [value.decode(errors="backslashreplace") for value in values.to_pylist()]
    else:
        texts = values.cast(pa.large_string()).fill_null("").to_pylist()
    return ["" if text in cells.NOT_APPLICABLE else text for text in cleaned(texts)]


def _numbers(values: Array) -> Array:
    """In the fewest digits that give each back. NaN is pandas' null."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_decimal(values.type):
        digits = pa.array([f"{value:f}" for value in values.to_pylist()], pa.string())
        digits = pc.replace_substring_regex(digits, r"\.0*$", "")
    else:
        numbers = values.cast(pa.float64())
        is_small = pc.less(pc.abs(numbers), _LARGEST_INTEGER)
        is_whole = pc.and_(is_small, pc.equal(pc.floor(numbers), numbers))
        wholes = pc.if_else(is_whole, numbers, 0.0).cast(pa.int64()).cast(pa.string())
        digits = pc.if_else(is_whole, wholes, values.cast(pa.string()))
        digits = pc.if_else(pc.is_nan(numbers), "", digits)
    return pc.replace_substring_regex(digits, _AMBIGUOUS, r"\00")


def _dates(values: Array) -> Array:
    """The date of each timestamp, in its own zone. UTC is often not the zone that was meant, so
    there any time but midnight stays in the text, and is refused where a date is read."""
    import pyarrow as pa
    import pyarrow.compute as pc

    zone = values.type.tz
    is_utc = zone in _UTC
    local = (
        pc.local_timestamp(values)
        if zone and not is_utc
        else values.cast(pa.timestamp(values.type.unit))
    )
    midnights = pc.floor_temporal(local, unit="day")
    dates = midnights.cast(pa.date32()).cast(pa.string())
    if not is_utc:
        return dates
    with_times = pc.binary_join_element_wise(local.cast(pa.string()), "UTC", " ")
    return pc.if_else(pc.equal(local, midnights), dates, with_times)
