"""Chunks are written and read without zarr, so zarr itself is the reference for their bytes."""

import numpy as np
import pytest
import zarr
from g2risk.cube.skeleton import skeleton

from g2risk import CubeError
from g2risk.cube.chunks import encode, read_region
from g2risk.cube.folder import Folder
from g2risk.cube.layout import Group, Labels, Variable, on_date

VALUES = np.arange(2 * 5 * 7).reshape(2, 5, 7) % 11 - 3


def written_by_zarr(path, dtype="float64"):
    """A folder and its one array, of `VALUES`, whose last chunks overhang both of its edges."""
    labels = (Labels("row", np.arange(5), "row"), Labels("column", np.arange(7), "column"))
    variable = Variable("v", ("row", "column"), "v", "1", {"row": 2, "column": 3}, dtype)
    group = Group("g", labels, (variable,))
    folder = Folder.at(path)
    files, _ = skeleton([group], dates=np.arange(2))
    for key, content in files.items():
        folder.write(key, content)
    (array,) = group.arrays(dates=2)
    with zarr.config.set({"array.write_empty_chunks": True}):
        zarr.open_array(path / array.path)[:] = VALUES.astype(dtype)
    return folder, array


@pytest.mark.parametrize("dtype", ["float64", "int64", "bool"])
def test_chunks_have_the_very_bytes_that_zarr_writes(tmp_path, dtype):
    folder, array = written_by_zarr(tmp_path, dtype)
    chunks = list(encode(array, {}, VALUES))
    assert len(chunks) == 2 * 3 * 3
    for key, payload, checksum in chunks:
        assert payload + checksum == folder.read(key)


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
