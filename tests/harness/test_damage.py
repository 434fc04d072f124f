"""A damaged store, cache or file never gives another number."""

import os
import random
import shutil
import sqlite3
import warnings
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from srp_gym import SRPError, evaluate, load_results
from srp_gym.files import write_whole

SWEEP = {"env": "SRP-Grid-v0", "agents": "PathTS", "episodes": 300, "topologies": 3, "seeds": 4}


def values(results):
    curves = {run: results.curve(run).regret.tolist() for run in results}
    return {(run, run.static_regret, run.deliveries, *curve) for run, curve in curves.items()}


def test_no_flipped_bit_changes_a_value_or_hides_a_run_in_silence(tmp_path):
    truth, file = evaluate(**SWEEP, out=tmp_path), tmp_path / "results.sqlite"
    sound, rng, seen = file.read_bytes(), random.Random(0), Counter()
    used = [place for place in range(len(sound)) if any(sound[place : place + 8])]
    for place in rng.sample(used, 400):
        damaged = bytearray(sound)
        damaged[place] ^= 1 << rng.randrange(8)
        file.write_bytes(damaged)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", UserWarning)
            try:
                found = load_results(tmp_path)
            except SRPError:
                seen["refused"] += 1
                continue
        assert values(found) <= values(truth)
        assert warned or (len(found), found.settings) == (12, truth.settings)
        seen[len(found)] += 1
    assert seen[11] > seen["refused"]


def test_a_damaged_run_is_named_and_done_again_and_the_file_is_kept(tmp_path):
    truth, file = evaluate(**SWEEP, out=tmp_path), tmp_path / "results.sqlite"
    digits = repr(truth[6].regret).encode()
    file.write_bytes(damaged := file.read_bytes().replace(digits, b"9" + digits[1:]))
    named = "PathTS on topology 1, seed 2"
    with pytest.warns(UserWarning, match=named):
        assert list(load_results(tmp_path).unfinished) == [("PathTS", 1, 2)]
    with pytest.warns(UserWarning, match=named):
        mended = evaluate(**SWEEP, out=tmp_path)
    assert (mended.reused, values(mended)) == (11, values(truth))
    assert (tmp_path / "damaged-1.sqlite").read_bytes() == damaged


def test_runs_behind_a_wiped_page_are_kept(tmp_path):
    truth, file = evaluate(**SWEEP, out=tmp_path), tmp_path / "results.sqlite"
    content = bytearray(file.read_bytes())
    page = content.index(repr(truth[0].regret).encode()) // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    file.write_bytes(content)
    with pytest.warns(UserWarning, match="topology 0, seed 0"):
        found = load_results(tmp_path)
    assert len(found) >= 8
    assert len(found) + len(found.unfinished) == 12


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_store_of_each_format_opens_unchanged_and_grows(tmp_path, version):
    sample = Path(__file__).parent / "data" / f"results-format-{version}.sqlite"
    file = Path(shutil.copy(sample, tmp_path / "results.sqlite"))
    sweep = {"env": "SRP-SURFnet-v0", "agents": ["PathTS", "QLearning"], "episodes": 200}
    stored = load_results(tmp_path)
    assert file.read_bytes() == sample.read_bytes()
    assert list(stored) == list(evaluate(**sweep, topologies=2, seeds=2))
    assert [run.static_regret for run in stored] == [run.regret for run in stored]
    with warnings.catch_warnings(action="ignore"):
        grown = evaluate(**sweep, topologies=2, seeds=3, out=tmp_path)
    assert (grown.reused, len(grown)) == (8, 12)
    assert values(stored) < values(grown)
    with closing(sqlite3.connect(file)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_file_is_on_the_disk_before_it_takes_the_old_ones_place(tmp_path, monkeypatch):
    (file := tmp_path / "runs.csv").write_text("old")
    at_each_flush = []
    monkeypatch.setattr(os, "fsync", lambda _: at_each_flush.append(file.read_text()))
    write_whole(file, "new")
    assert at_each_flush == ["old", "new"]
    assert list(tmp_path.iterdir()) == [file]
