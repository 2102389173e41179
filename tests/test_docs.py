"""The manual's examples run, and its references match the code."""

import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wattpool
from wattpool.cli import main
from wattpool.scenarios.loading import TEMPLATE
from wattpool.scenarios.yaml_text import load_yaml
from wattpool.simulation.saving.storage import RUN_FILES, TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
QUICK = {"tutorial.md", "architecture.md", "data-files.md", "models.md", "events.md", "tariffs.md"}
QUICK |= {"formulation.md", "sharing.md"}
NEEDS = {"mosaik.md": "mosaik", "environments.md": "pettingzoo"}
# The explorer serves until it is stopped, and a published system takes minutes. Both have tests of their own.
NOT_RUN = re.compile(r"explore\b|reproduce +\w|size eissler")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page):
    """The language, file name and text of each."""
    block = r'^```(python|yaml|csv|sh)(?: title="(.*?)")?\n(.*?)^```'
    return re.findall(block, text_of(page), re.MULTILINE | re.DOTALL)


def run_yaml(code, name):
    """A whole scenario becomes `scenario.yaml` for the examples after it. A fragment is laid over the template."""
    path = Path(name or "scenario.yaml")
    path.write_text(code, encoding="utf-8")
    keys = load_yaml(path).data
    template = shutil.copy(TEMPLATE, "template.yaml")  # so that paths are relative to this folder
    scenario = wattpool.load_scenario(path) if "format" in keys else wattpool.load_scenario(template, keys)
    assert scenario.keys.members


def run_python(code, names, capsys):
    if "save_figure(" in code:
        pytest.importorskip("kaleido", reason="needs the extra wattpool[images]")
        if not (shutil.which("chromium") or shutil.which("chromium-browser")):
            pytest.skip("no chromium on PATH")
    capsys.readouterr()
    exec(compile(code, "example", "exec"), names)
    if promised := re.findall(r"^# prints: (.*)", code, re.MULTILINE):
        assert capsys.readouterr().out.splitlines() == promised


def write_the_readers_files():
    """Those that the page on input files speaks of."""
    hours = pd.DataFrame({"time": pd.date_range("2024-06-03", periods=48, freq="h")})
    Path("meters").mkdir()
    for name, columns in {
        "smard_2024.csv": {"Deutschland/Luxemburg [€/MWh]": 90.0},
        "meter.csv": {"Register": "Offtake day", "kWh": 0.5},
        "meters/7.csv": {"kW": 0.5},
        "solar.csv": {"pv_7": 0.5},
        "long.csv": {"Meter": "north", "kW": 0.5},
    }.items():
        hours.assign(**columns).to_csv(name, index=False)
    last_year = pd.date_range("2023-05-28", "2023-06-12", freq="h")
    pd.DataFrame({"time": last_year, "Load": 0.5}).to_excel("last_year.xlsx", index=False)
    Path("chargers.csv").write_text("car,plug_in,plug_out,energy_kwh\na,2024-06-03 08:00,2024-06-03 15:00,12\n")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in QUICK else pytest.mark.long)
        for page in PAGES
        if examples(page) and page.name != "performance.md"
    ],
)
def test_examples_run(page, tmp_path, monkeypatch, capsys, registries):
    if page.name in NEEDS:
        pytest.importorskip(NEEDS[page.name], reason=f"needs the extra wattpool[{page.stem}]")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    if page.name == "data-files.md":
        write_the_readers_files()
    names = {"__name__": "__main__"}
    for language, name, code in examples(page):
        if language == "csv":
            Path(name).write_text(code, encoding="utf-8")
        elif language == "yaml":
            run_yaml(code, name)
        elif language == "python":
            run_python(code, names, capsys)
        else:
            for command in re.findall(r"^wattpool (.*)", code, re.MULTILINE):
                assert NOT_RUN.match(command) or main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.long
def test_the_tour_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples" / "tour.py"))
    assert list(names["compared"].markets.index) == ["admm", "alone", "uniform_auction"]
    assert Path("results/tour/price.html").is_file()


def test_the_scenario_reference_is_current():
    page = runpy.run_path(str(ROOT / "scripts" / "make_reference.py"))["page"]()
    assert text_of("docs/scenario-reference.md") == page, "run python scripts/make_reference.py"


def test_every_result_is_documented_and_nothing_else():
    results = wattpool.run(
        TEMPLATE, {"time.duration": "1d", "members.solar-home.import_limit_kw": 0, "members.0.devices.pv": None}
    )
    auction = wattpool.run(TEMPLATE, {"time.duration": "4h", "market.mechanism": "continuous_auction"})
    page = text_of("docs/results.md")
    sections = {part.partition("\n")[0]: part for part in re.split(r"^#+ ", page, flags=re.MULTILINE)}

    def documented(heading):
        first_cells = re.findall(r"^\| (`.*?) \|", sections[heading], re.MULTILINE)
        return set(re.findall(r"`(\w+)`", " ".join(first_cells)))

    assert documented("`summary.json`") == set(results.summary)
    assert documented("Each of `members`") == set(results.summary["members"]["school"])
    assert documented("Each of `shortfalls`") == set(results.summary["shortfalls"][0])
    for table in set(TABLES) - {"inputs"}:
        has_it = auction if table in ("orders", "trades") else results
        assert documented(f"`{table}.parquet`") == set(has_it.table(table).columns), table
    assert [name for name in RUN_FILES if f"`{name}`" not in page] == []


def test_every_public_name_is_documented():
    assert [name for name in wattpool.__all__ if f"`{name}" not in text_of("docs/python.md")] == []


def test_documented_arguments_exist():
    calls = re.findall(r"`(\w+)\((.*?)\)`", text_of("docs/python.md"))
    calls = [(name, arguments) for name, arguments in calls if name in wattpool.__all__]
    assert len(calls) > 10
    for name, arguments in calls:
        documented = re.findall(r"(?<![=\w])\w+", arguments)
        assert set(documented) <= inspect.signature(getattr(wattpool, name)).parameters.keys(), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in text_of("README.md")] == []


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = [code for *_, code in examples("README.md") if "pytest" in code]
    assert f"\n{command}" in text_of(".ci/run")
