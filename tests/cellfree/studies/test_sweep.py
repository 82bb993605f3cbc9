"""Sweeps with their jobs solved in this process. tests/integration has the real workers."""

import csv
import importlib.util
import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

import cellfree
from cellfree.cli.main import main
from cellfree.session import Session

STORED = Path(__file__).with_name("stored_sweep")
SMALL = {"aps": 4, "antennas": 2, "samples": 16, "validation_samples": 16}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]
GRID = {"beamformer": ["team-mmse", "mf"], "ues": [2, 3]}
TABLE, JOURNAL = Path("study.csv"), Path("study.csv.journal")

pytestmark = pytest.mark.usefixtures("solved")


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["cellfree", "sweep", *FLAGS, *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def sweep(data=None, **changes):
    return cellfree.sweep(data, **{"drops": 2, "vary": GRID, "out": TABLE} | SMALL | changes)


def stored_sweep(**changes):
    vary = {"beamformer": ["team-mmse", "mf"], "max_iterations": [1, 500]}
    fields = {"antennas": 2, "cluster_size": 2, "samples": 16, "seed": 5, "drops": 3}
    return cellfree.sweep("gains.csv", vary=vary, out=TABLE, **fields | changes)


def rows(path=TABLE):
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def files():
    return {path.name: path.read_bytes() for path in Path().glob("[!.]*")}


def edit_header(change):
    first, rest = JOURNAL.read_text().split("\n", 1)
    header = json.loads(first)
    change(header)
    JOURNAL.write_text(f"{json.dumps(header)}\n{rest}")


def test_every_row_is_what_solve_gives_for_its_seed():
    vary = {"beamformer": ["mf", "centralized-mmse", "lsfd", "team-mmse"], "pilots": [None, 2]}
    sweep(vary=vary, ues=3, seed=7, warm_start=True)
    expected = []
    for beamformer in vary["beamformer"]:
        for pilots in vary["pilots"]:
            for drop in range(2):
                point = {"beamformer": beamformer, "pilots": pilots}
                run = cellfree.solve(ues=3, seed=7 + drop, **point, **SMALL)
                figures = zip(run.ue_ids, run.power_mw, run.validation.rate_bps_hz, strict=True)
                key = (beamformer, pilots or "", drop, 7 + drop)
                expected += [[*map(str, (*key, *own))] for own in figures]
    columns = ("beamformer", "pilots", "drop", "seed", "ue", "power_mw", "validation_rate_bps_hz")
    assert [[row[name] for name in columns] for row in rows()] == expected


def test_the_summary_pools_the_ues_of_all_drops():
    result = sweep(drops=3, vary={"ues": np.array([2, 5])}, power_control="full", out=None)
    rates = result.table["rate_bps_hz"][result.table["ues"] == 5]
    point = result.points[1]
    assert (point.values, point.drops, point.failed, len(rates)) == ({"ues": 5}, 3, 0, 15)
    assert point.median_rate_bps_hz == np.median(rates)
    assert point.p5_rate_bps_hz == np.percentile(rates, 5)
    assert not files()


def test_varied_values_override_a_scenario_file():
    Path("site.toml").write_text("ues = 3\npilots = 1\n")
    result = sweep("site.toml", drops=1, vary={"pilots": [None]})
    assert result.table["sinr"].tolist() == cellfree.solve(ues=3, **SMALL).sinr.tolist()


def test_an_error_in_one_run_is_recorded_and_the_rest_go_on(monkeypatch):
    solve = Session.solve

    def faulty(session, **fields):
        if fields["beamformer"] == "team-mmse" and session.network.settings.seed == 1:
            raise RuntimeError("two\nlines")
        return solve(session, **fields)

    monkeypatch.setattr(Session, "solve", faulty)
    result = sweep()
    assert [point.failed for point in result.points] == [1, 1, 0, 0]
    failed = [(r["message"], r["rate_bps_hz"]) for r in rows() if r["status"] == "failed"]
    assert failed == [("RuntimeError: two lines", "")] * 5
    assert "2 of 8 drops failed. At beamformer=team-mmse, ues=2, seed=1" in result.warnings[0]


def test_parquet_holds_the_same_table_and_names_stay_text():
    fields = {"vary": {"pilots": [None, 1]}, "ue_ids": ["=1+1", "Zoë"], "drops": 1}
    sweep(**fields | {"validation_samples": 0})
    sweep(**fields | {"validation_samples": 0}, out="study.parquet")
    stored = pyarrow.parquet.read_table("study.parquet").to_pydict()
    assert list(stored) == list(rows()[0])
    assert stored["sinr"] == [float(row["sinr"]) for row in rows()]
    assert stored["pilots"] == [None, None, 1, 1]
    assert stored["validation_rate_bps_hz"] == [None] * 4
    assert stored["ue"][:2] == ["=1+1", "Zoë"]
    assert [row["ue"] for row in rows()[:2]] == ["'=1+1", "Zoë"]
    assert TABLE.read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"vary": {"cluster_size": [2, 9]}}, "at cluster_size=9: .* only 4 APs"),
        ({"weights": [1, 2]}, "ues=3: weights has 2 entries"),
        ({"target_rate_bps_hz": [1, 2]}, "ues=3: target_rate_bps_hz has 2 entries"),
        ({"vary": {"power_control": ["full"]}, "target_rate_bps_hz": 1}, "does not go with"),
        ({"vary": {"ue": [2]}}, "Did you mean 'ues'"),
        ({"vary": {"seed": [1, 2]}}, "seed cannot be varied"),
        ({"vary": {"ues": [2, 2.0]}}, "lists 2 more than once"),
        ({"vary": {"ues": []}}, "no values"),
        ({"vary": {"beamformer": "mf"}}, "needs a list"),
        ({"vary": {"max_power_dbm": [[1, 2]]}}, "not a list"),
        ({"vary": {"ues": range(1, 200), "area_m": range(1, 200)}}, "39,601 points"),
        ({"vary": {"ues": range(1, 22)}, "plot": "rates.png"}, "no room for these 21"),
        ({"ues": 2}, "both set and varied"),
        ({"data": np.ones((4, 16, 2, 2), complex)}, "not channel data"),
        ({"drops": 0}, "drops: should be greater"),
        ({"seed": 2**53 - 1}, "seed: should be less"),
        ({"out": "study.xlsx"}, "must end in .csv or .parquet"),
        ({"out": "nowhere/study.csv"}, "does not exist"),
        ({"scheduler": ""}, "not an address"),
        ({"scheduler": "", "workers": 2}, "scheduler or workers"),
    ],
)
def test_bad_input_is_refused_before_any_work(changes, cause, solved):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        sweep(**changes)
    assert not solved and not files()


@pytest.mark.parametrize(
    ("changes", "extra"), [({"out": "study.parquet"}, "parquet"), ({"scheduler": ""}, "dask")]
)
def test_a_missing_extra_is_named(changes, extra, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(cellfree.InvalidInput, match=rf"cellfree-rpu\[{extra}\]"):
        sweep(**changes)


def test_more_drops_extend_a_sweep_and_fewer_lose_nothing(solved):
    sweep(drops=3, out="whole.csv")
    solved.clear()
    sweep(drops=2)
    sweep(drops=3)
    assert "first 1 of 3 drops" in sweep(drops=1).warnings[0]
    assert {row["drop"] for row in rows()} == {"0"}
    sweep(drops=3, tol=1e-6)
    assert TABLE.read_bytes() == Path("whole.csv").read_bytes()
    assert sorted(solved) == [(point, drop) for point in range(4) for drop in range(3)]


@pytest.mark.parametrize(
    ("lines", "more", "junk"),
    [(0, 0, b""), (1, 0, b""), (2, 1, b""), (2, 200, b"\0\0\xff\0"), (4, -1, b""), (9, 30, b"")],
)
def test_a_journal_cut_anywhere_resumes_with_what_is_missing(lines, more, junk, solved):
    sweep()
    whole, kept = files(), JOURNAL.read_bytes().splitlines(keepends=True)[:lines]
    JOURNAL.write_bytes(whole[JOURNAL.name][: sum(map(len, kept)) + more] + junk)
    TABLE.unlink()
    missing = solved[max(lines - 1, 0) :]
    solved.clear()
    sweep()
    assert solved == missing
    assert files() == whole


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_journal_saved_by_an_editor_resumes(encoding, solved):
    sweep(drops=1)
    JOURNAL.write_text(JOURNAL.read_text() + "\n", encoding=encoding, newline="\r\n")
    sweep()
    sweep()
    assert len(solved) == 8


@pytest.mark.parametrize(
    ("meddle", "changes", "cause"),
    [
        (lambda: None, {"samples": 8}, "another sweep: it has samples 16, not 8"),
        (lambda: None, {"seed": 1}, "it has seed 0, not 1"),
        (lambda: None, {"vary": {"ues": [2]}}, "by ues=2,3, and this one ues=2"),
        (JOURNAL.unlink, {}, "no study.csv.journal shows it to be this sweep's"),
        (lambda: TABLE.write_text("my notes"), {}, "not as this sweep wrote it"),
        (lambda: JOURNAL.write_text("my notes"), {}, "not a sweep's journal"),
        (lambda: JOURNAL.write_bytes(bytes(range(256))), {}, "not a sweep's journal"),
        (lambda: edit_header(lambda h: h.update(format_version=3)), {}, "version 3.*Upgrade"),
        (lambda: edit_header(lambda h: h["settings"].update(later=1)), {}, "it sets later"),
        (
            lambda: JOURNAL.write_text(JOURNAL.read_text().replace('"sinr":[', '"sinr":[1,', 1)),
            {},
            "line 2: it is damaged",
        ),
        (
            lambda: JOURNAL.write_bytes(JOURNAL.read_bytes().replace(b"converged", b"\xe9", 1)),
            {},
            "line 2: it is damaged",
        ),
    ],
)
def test_what_is_not_this_sweep_is_refused_and_left_alone(meddle, changes, cause):
    sweep(drops=1)
    meddle()
    before = files()
    with pytest.raises(cellfree.InvalidInput, match=cause):
        sweep(**changes)
    assert files() == before


def test_a_setting_that_is_newer_than_the_journal_counts_as_its_default(solved):
    sweep(drops=1)
    edit_header(lambda header: header["settings"].pop("height_m"))
    with pytest.raises(cellfree.InvalidInput, match="height_m 10, not 3"):
        sweep(height_m=3)
    sweep()
    assert len(solved) == 8


def test_a_second_sweep_on_the_same_table_is_refused():
    Path("link.csv").symlink_to(TABLE)

    def intrude(done, total):
        with pytest.raises(cellfree.InvalidInput, match="another sweep is writing it"):
            sweep(out="link.csv")

    sweep(drops=1, on_progress=intrude)
    assert len(rows()) == 10


def test_a_file_that_appears_during_the_sweep_is_not_replaced(solved):
    with pytest.raises(cellfree.InvalidInput, match="would be lost"):
        sweep(on_progress=lambda done, total: TABLE.write_text("my notes"))
    TABLE.rename("notes.txt")
    sweep()
    assert (len(solved), Path("notes.txt").read_text()) == (8, "my notes")


def test_other_gains_under_the_same_name_are_another_sweep():
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    Path("gains.csv").write_text((STORED / "gains.csv").read_text().replace("21.25", "21.26"))
    with pytest.raises(cellfree.InvalidInput, match="other values of gain_db"):
        stored_sweep()


def test_the_command_prints_a_summary_and_draws(command):
    status, out, err = command(
        "--drops=10", "--ues=2", "--vary", "max-power-dbm = 10, 20", "--plot=rates.svg"
    )
    point = sweep(drops=10, ues=2, vary={"max_power_dbm": [20]}).points[0]
    figures = point.median_rate_bps_hz, point.p5_rate_bps_hz, point.mean_sum_rate_bps_hz
    rates = [f"{rate:#.4g}" for rate in figures]
    assert (status, out.splitlines()[2].split()[:6]) == (0, ["20", "10", "0", *rates])
    progress = [line for line in err.splitlines() if not line.startswith("warning")]
    assert progress == ["solving 20 drops", *(f"{done} of 20 drops" for done in range(2, 21, 2))]
    assert "max_power_dbm=20" in Path("rates.svg").read_text()


def test_the_command_exits_with_1_if_a_drop_fails(command):
    status, out, err = command(
        *("--drops=1", "--ues=2", "--target-rate-bps-hz=30", "--vary=pilots=none"),
        *("--json", "--quiet", "--plot=rates.png"),
    )
    levels = ("median", "p5", "mean_sum", "median_ergodic", "p5_ergodic")
    empty = dict.fromkeys(f"{level}_rate_bps_hz" for level in levels)
    empty["mean_min_rate_bps_hz"] = {"value": None, "low": None, "high": None, "drops": 0}
    assert json.loads(out) == {"items": [{"pilots": None, "drops": 1, "failed": 1} | empty]}
    assert status == 1 and not files()
    assert "cannot be met" in err and "rates.png is not drawn" in err and "solving" not in err


@pytest.mark.parametrize("vary", [["ues"], ["ues=2,,3"], ["ues=2", "ues=3"], ["ues=two"]])
def test_the_command_refuses_a_bad_grid_in_one_line(command, vary):
    status, out, err = command(*(f"--vary={text}" for text in vary))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: ") and "ues" in err
