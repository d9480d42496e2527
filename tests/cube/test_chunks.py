"""Chunks are written and read without zarr, so zarr itself is the reference for their bytes."""

import json

import numpy as np
import pytest
import zarr

from g2risk import CubeError
from g2risk.cube.chunks import FILL_VALUES, encode, read_region
from g2risk.cube.folder import Folder
from g2risk.cube.layout import TEXT, StoredArray, on_date
from g2risk.cube.metadata import array_node

VALUES = np.arange(2 * 5 * 7).reshape(2, 5, 7) % 11 - 3


def written_by_zarr(path, dtype="float64", separator="/"):
    """A folder and its one array, of `VALUES`, whose last chunks overhang both of its edges."""
    dims = "as_of", "row", "column"
    array = StoredArray("g/v", dims, VALUES.shape, (1, 2, 3), dtype, separator=separator)
    stored = zarr.create_array(
        path / array.path,
        shape=array.shape,
        chunks=array.chunks,
        dtype=str if dtype == TEXT else dtype,
        dimension_names=dims,
        compressors=[zarr.codecs.Crc32cCodec()],
        fill_value=FILL_VALUES[dtype],
        chunk_key_encoding={"name": "default", "separator": separator},
        config={"write_empty_chunks": True},
    )
    stored[:] = values_as(dtype)
    return Folder.at(path), array


def values_as(dtype):
    return np.char.add("é", VALUES.astype(str)).astype(object) if dtype == TEXT else VALUES


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("separator", "/.")
@pytest.mark.parametrize("dtype", ["float64", "int64", "bool", TEXT])
def test_chunks_and_metadata_are_those_that_zarr_writes(tmp_path, dtype, separator):
    folder, array = written_by_zarr(tmp_path, dtype, separator)
    chunks = list(encode(array, {}, values_as(dtype)))
    assert len(chunks) == 2 * 3 * 3
    for key, payload, checksum in chunks:
        assert payload + checksum == folder.read(key)
    assert array_node(array, {}) == json.loads(folder.read("g/v/zarr.json"))


def test_a_region_may_be_read_across_chunks_but_written_only_in_whole_ones(tmp_path):
    folder, array = written_by_zarr(tmp_path)
    region = on_date(1, {"row": slice(1, 5), "column": slice(2, 4)})
    values = read_region(folder, array, region)
    assert values.tolist() == VALUES[1:, 1:5, 2:4].tolist()
    with pytest.raises(ValueError, match="not whole chunks"):
        list(encode(array, region, values))


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda file: file.unlink(), "missing"),
        (lambda file: file.write_bytes(file.read_bytes()[:-1]), "truncated"),
        (lambda file: file.write_bytes(b"\x01" + file.read_bytes()[1:]), "corrupt"),
    ],
)
def test_a_damaged_chunk_stops_only_the_reads_that_touch_it(tmp_path, damage, fault):
    folder, array = written_by_zarr(tmp_path)
    damage(tmp_path / "g/v/c/1/2/0")
    assert read_region(folder, array, on_date(0)).tolist() == VALUES[:1].tolist()
    with pytest.raises(CubeError, match=f"chunk g/v/c/1/2/0 is {fault}"):
        read_region(folder, array, on_date(1))
