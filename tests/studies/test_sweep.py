"""Sweeps in this process, on a home whose cost is its load times the price."""

import errno
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from scipy import stats
from support.by_hand import load, member, scenario

import wattpool
from wattpool.cli import main
from wattpool.report import figure
from wattpool.simulation.model import CommunityModel
from wattpool.studies.sweep import job, plan
from wattpool.studies.sweep.folder import LOCK_FILE
from wattpool.studies.sweep.sweep_keys import read_sweep

EXAMPLES = Path(__file__).parents[2] / "examples"
HOME = scenario(2, member("=home", load(1)), sell=0)
PRICE, LOAD = "tariff.import_per_kwh", "members.0.devices.load.power_kw"
SMALL = {"population.households": 3, "time.duration": "24h", "time.step": "1h"}
FILE = """format: 1
time: {start: 2024-06-03, duration: 2h, step: 1h}
tariff: {import_per_kwh: 0.5}
members: [{name: home, devices: [{type: load, power_kw: {file: load.csv, column: kw}}]}]
"""


@pytest.fixture
def sweep(tmp_path):
    return lambda vary=None, source=HOME, **options: wattpool.sweep(
        source, vary, **{"out": tmp_path / "out", "scheduler": "synchronous"} | options
    )


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("home.yaml").write_text(FILE)
    Path("load.csv").write_text("kw\n1\n3\n")
    return lambda line: (main(["sweep", *line.split(), "--scheduler", "synchronous"]), "".join(capsys.readouterr()))


@pytest.fixture
def by_formula(monkeypatch):
    """Spares the hundreds of simulations that sensitivity indices need."""

    def summary(run):
        price, power = run.keys.tariff.import_per_kwh.values, run.keys.members[0].devices[0].power_kw.values
        return {"total_cost": price * power}

    monkeypatch.setitem(job.MODES, "run", job.MODES["run"]._replace(summarise=summary))


def test_a_grid_has_a_row_for_each_combination_and_seed(sweep):
    done = sweep({PRICE: np.array([0.1, 0.3]), LOAD: [1, 5]}, seeds=2, csv=True)
    assert done.table[[PRICE, LOAD, "seed"]].values.tolist() == [
        [price, power, seed] for price in (0.1, 0.3) for power in (1, 5) for seed in (0, 1)
    ]
    assert done.table["total_cost"].tolist() == pytest.approx(2 * done.table[PRICE] * done.table[LOAD])
    assert done.members["bill"].tolist() == pytest.approx(done.table["total_cost"])
    assert ",'=home," in (done.folder / "members.csv").read_text(encoding="utf-8")
    assert "Heat maps" in (done.folder / "report.html").read_text(encoding="utf-8")


def test_rows_are_single_runs_and_bands_are_students(sweep, monkeypatch):
    monkeypatch.setattr(plan, "KEPT_BYTES", 1)
    done = sweep({"population.pv_share": [1]}, "district", set=SMALL, seeds=3)
    costs = done.table["total_cost"]
    assert costs[2] == wattpool.run("district", SMALL | {"population.pv_share": 1, "seed": 9}).summary["total_cost"]
    band = wattpool.load_sweep(done.folder).means("total_cost").loc[1, ["low", "high"]]
    assert band.tolist() == pytest.approx(stats.ttest_1samp(costs, 0).confidence_interval())


def test_only_missing_and_damaged_runs_are_computed(sweep):
    first = sweep({LOAD: [1, 2]})
    (first.folder / "runs" / f"{first.table['key'][0]}.json").write_text('{"key": ')
    assert sweep({LOAD: [1, 2, 3]}).computed == 2
    assert sweep({LOAD: [3, 2, 1]}).computed == 0


def test_a_failed_run_is_a_row_and_is_tried_again(sweep, monkeypatch):
    results = CommunityModel.results
    with monkeypatch.context() as patch:
        patch.setattr(CommunityModel, "results", lambda model: results(model) if model.setup.keys.seed else 1 / 0)
        assert sweep(seeds=2).table["status"].tolist() == ["failed: ZeroDivisionError: division by zero", "ok"]
    again = sweep(seeds=2)
    assert (again.computed, len(again.failed)) == (1, 0)


def test_a_full_disk_leaves_finished_runs(command, monkeypatch):
    write_text = Path.write_text

    def fill_up(path, text, **options):
        if len(list(Path("out/runs").glob("*.json"))) < 2:
            return write_text(path, text, **options)
        write_text(path, text[:20], **options)
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", fill_up)
        code, text = command("home.yaml --seeds 3 --out out")
    assert code == 1 and "No space left on device; the finished runs in out are kept" in text
    assert len(list(Path("out/runs").iterdir())) == 2
    assert "1 to compute" in command("home.yaml --seeds 3 --out out")[1]


def test_changed_data_is_neither_reused_nor_overwritten_silently(command):
    assert command("home.yaml --seeds 1 --out out")[0] == 0
    Path("load.csv").write_text("kw\n1\n5\n")
    code, text = command("home.yaml --seeds 1 --out out")
    assert code == 2 and "holds another sweep" in text
    assert wattpool.load_sweep("out").table["total_cost"].tolist() == pytest.approx([2])
    assert command("home.yaml --seeds 1 --out out --overwrite")[0] == 0
    assert wattpool.load_sweep("out").table["total_cost"].tolist() == pytest.approx([3])


def test_busy_and_foreign_folders_are_refused(sweep, tmp_path):
    with FileLock(tmp_path / "out" / LOCK_FILE), pytest.raises(wattpool.InputError, match="another sweep is writing"):
        sweep(seeds=1)
    (tmp_path / "out" / "results.parquet").write_text("mine")
    with pytest.raises(wattpool.InputError, match="which no sweep put there"):
        sweep(seeds=1, overwrite=True)
    assert (tmp_path / "out" / "results.parquet").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary tariff.import_per_kw=1,2", "did you mean 'import_per_kwh'"),
        ("--vary market.gap=0.01,-1", "got -1 (at market.gap=-1)"),
        ("--vary seed=1,,2", "expected KEY=A,B,C"),
        ("--vary seed=1,1", "expected each value once"),
        ("--seeds 0", "seeds: expected at least 1"),
        ("--range market.gap=0.01,0.1 --points 6 --sample sobol", "such as 4 or 8"),
        ("", "nothing is varied"),
    ],
)
def test_bad_input_is_refused_before_any_run(command, options, message):
    code, text = command(f"home.yaml {options} --out out")
    assert code == 2 and message in text and not Path("out").exists()


def test_a_dry_run_counts_a_file_and_its_flags(command):
    Path("study.yaml").write_text("scenario: home.yaml\nvary: {market.gap: [0.1, 0.01]}\nseeds: 3\n")
    code, text = command(f"study.yaml --vary {PRICE}=[1,2],3 --dry-run --out out")
    assert code == 0 and "12 runs at 4 points" in text and not Path("out").exists()


@pytest.mark.parametrize("sample", ["lhs", "sobol"])
def test_a_sample_has_one_point_in_each_stratum(sample):
    given = {"ranges": {PRICE: (0.1, 0.9), "market.max_rounds": (101, 108)}, "points": 8, "sample": sample}
    values = pd.DataFrame([run.values for run in plan.make_plan(*read_sweep(HOME, given)).runs])
    assert sorted((10 * values[PRICE]).astype(int)) == list(range(1, 9))
    assert sorted(values["market.max_rounds"]) == list(range(101, 109))


@pytest.mark.long
@pytest.mark.parametrize(("sample", "points"), [("sobol", 128), ("lhs", 512)])
def test_the_indices_of_a_product(sweep, by_formula, sample, points):
    # For U(0, 1) times U(1, 2), the variance splits as 27 : 3, and 1 for the interaction.
    done = sweep(ranges={PRICE: (0, 1), LOAD: (1, 2)}, sample=sample, points=points, sensitivity=True)
    indices = done.sensitivity.set_index("key")
    assert indices.loc[[PRICE, LOAD], "first_order"].tolist() == pytest.approx([27 / 31, 3 / 31], abs=0.05)
    assert figure(done, "sensitivity").data[0].x == pytest.approx(indices["first_order"].to_numpy())
    if sample == "sobol":
        assert indices.loc[[PRICE, LOAD], "total"].tolist() == pytest.approx([28 / 31, 4 / 31], abs=0.05)


def test_sizing_builds_pv_only_where_it_pays(sweep):
    # A kW yields 8,760 kWh a year, which is worth 2,628.
    invest = {"capital": 1000, "lifetime_years": 1, "discount_rate": 0, "max": 5}
    pv = {"type": "pv", "peak_kw": 1, "kw_per_kwp": 1, "invest": invest}
    vary = {"members.home.devices.pv.invest.capital": [5000, 1000]}
    home = scenario(24, member("home", load(2), pv), sell=0)
    done = sweep(vary, home, mode="size")
    assert sweep(vary, home, mode="size").computed == 0
    assert done.table["sizes.home.pv"].tolist() == pytest.approx([0, 2], abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("study", ["fairness_and_pv", "cars_and_transformer", "markets_and_bidders"])
def test_the_worked_studies_run(sweep, study):
    done = sweep(source=EXAMPLES / f"{study}.yaml", seeds=1)
    assert len(done.failed) == 0 and done.table["total_cost"].nunique() > 2


def test_mesas_batch_run_gives_the_bills_of_a_run():
    rows = runpy.run_path(str(EXAMPLES / "mesa_batch_run.py"))["main"]()
    rows = rows[rows["population.pv_share"] == 1].set_index("member")
    expected = wattpool.run("district", SMALL | {"population.households": 4, "population.pv_share": 1})
    assert rows["bill"].to_dict() == pytest.approx(expected.bills["bill"].to_dict())
    assert rows["finished"].all() and rows["total_cost"].iloc[0] == pytest.approx(expected.summary["total_cost"])


def test_a_count_needs_whole_bounds(tmp_path):
    ranges = {"population.pv_share": (0.1, 0.4), "population.households": (1.5, 3.5)}
    with pytest.raises(wattpool.InputError, match=r"ranges.population.households: .* whole bounds, got 1.5 and 3.5"):
        wattpool.sweep("district", ranges=ranges, points=2, out=tmp_path)


def test_numpy_values_are_stored_as_numbers():
    vary = {"population.households": list(np.arange(1, 3))}
    assert read_sweep("district", {"vary": vary})[1].model_dump_json(include={"vary"}).endswith("[1,2]}}")


def test_setting_what_the_file_varies_is_refused(tmp_path):
    (file := tmp_path / "study.yaml").write_text("scenario: district\nvary: {population.pv_share: [0, 1]}\n")
    with pytest.raises(wattpool.InputError, match=r"set population\.pv_share: study\.yaml varies it"):
        read_sweep(file, {"set": {"population.pv_share": 0.5}})
