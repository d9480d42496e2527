"""An open cube gives its own numbers or an error, whatever later runs do to its folder."""

import json
import os
import pickle
import uuid

import pytest

import g2risk
from g2risk.cube.folder import Folder
from tests.support import run, write_job

RATE = "market/forward_rate"


@pytest.fixture(params=["local", "remote"])
def url(request, tmp_path):
    return str(tmp_path / "cube") if request.param == "local" else f"memory://{uuid.uuid4().hex}/c"


def remove(url):
    parent, _, name = url.rpartition("/")
    Folder.at(parent).remove(name)


@pytest.mark.parametrize("how", ["overwrite", "remove and run"])
def test_a_replaced_cube_raises(tmp_path, url, how):
    base = run(write_job(tmp_path), url)
    lenient = g2risk.open_cube(url, allow_incomplete=True)
    copied = pickle.loads(pickle.dumps(base))
    loaded = g2risk.open_cube(url).load()
    if how == "remove and run":
        remove(url)
    up = run(write_job(tmp_path, curve="flat = 0.04"), url, overwrite=how == "overwrite")
    assert (up[RATE] - loaded[RATE]).values == pytest.approx(0.01)
    for cube in (base, lenient, copied):
        with pytest.raises(g2risk.CubeError, match="overwritten or removed"):
            cube[RATE].load()


def test_a_cube_that_is_extended_repaired_or_run_again_stays_readable(tmp_path, url):
    first = run(write_job(tmp_path), url)
    second = g2risk.open_cube(url)
    Folder.at(url).remove(f"{RATE}/c.0.0.0")
    longer = write_job(tmp_path, as_of="[2021-03-01, 2021-03-02]")
    run(longer, url)
    assert first[RATE].sizes["as_of"] == 1
    assert first[RATE].values == pytest.approx(0.03)
    run(longer, url, overwrite=True)
    assert second[RATE].values == pytest.approx(0.03)


def test_an_old_root_is_not_read_for_each_chunk_but_is_still_watched(tmp_path, monkeypatch):
    run(write_job(tmp_path))
    os.utime(tmp_path / "cube.zarr/zarr.json", (0, 0))
    cube = g2risk.open_cube(tmp_path / "cube.zarr")
    keys = []
    read = Folder.read
    monkeypatch.setattr(Folder, "read", lambda self, key: keys.append(key) or read(self, key))
    cube["market/discount_factor"].load()
    assert keys == ["market/discount_factor/c.0.0.0"]
    run(write_job(tmp_path, as_of="2021-03-02"), overwrite=True)
    with pytest.raises(g2risk.CubeError, match="overwritten"):
        cube[RATE].load()


def test_a_restated_date_is_not_read_as_the_one_that_was_opened(tmp_path, url):
    first = run(write_job(tmp_path), url)
    run(write_job(tmp_path, curve="flat = 0.04"), url, restate=True)
    with pytest.raises(g2risk.CubeError, match="open it again"):
        first[RATE].load()


@pytest.mark.parametrize(
    ("path", "change", "said"),
    [
        (RATE, {"codecs": [{"name": "numcodecs.pickle"}]}, "the codecs numcodecs.pickle"),
        (RATE, {"codecs": [{"name": "bytes"}]}, "the codecs bytes,"),
        (RATE, {"zarr_format": 2, "filters": [{"id": "pickle"}]}, "zarr format 2"),
        (RATE, {"chunk_key_encoding": {"name": "v2"}}, "other names for its chunks"),
        ("market", {"consolidated_metadata": {"metadata": {"x": {}}}}, "nodes of its own"),
        *((path, {}, "as a path") for path in ("..", ".", "", "/absent", "..\\x", "C:", "m*")),
    ],
)
def test_foreign_metadata_is_neither_read_nor_acted_on(tmp_path, path, change, said):
    job = write_job(tmp_path)
    run(job)
    root_file = tmp_path / "cube.zarr/zarr.json"
    document = json.loads(root_file.read_text())
    nodes = document["consolidated_metadata"]["metadata"]
    nodes[path] = nodes.get(path, nodes["market"]) | change
    root_file.write_text(json.dumps(document))
    with pytest.raises(g2risk.CubeError, match=said):
        g2risk.open_cube(root_file.parent)
    with pytest.raises(g2risk.CubeError, match=said):
        run(job, overwrite=True)
