"""A sweep's intervals, figures and headline, on tables that are made up."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wattpool
from wattpool.report import figure, save_figure
from wattpool.studies.sweep.report import sweep_report
from wattpool.studies.sweep.sweep_keys import SweepKeys

PV, RULE, GINI = "population.pv_share", "settlement.rule", "fairness.gini_saving"
RULES = ["pool_price", "mid_market", "equal"]


def made_up(vary=None, seeds=4, name="made up"):
    """The cost depends on the seed and on PV, apart from rounding. The Gini index depends on everything."""
    vary = {PV: [0.2, 0.8], RULE: RULES} if vary is None else vary
    listed = [[json.dumps(value) if isinstance(value, dict) else value for value in own] for own in vary.values()]
    table = pd.DataFrame(product(*listed, range(seeds)), columns=[*vary, "seed"])
    noise = np.random.default_rng(1).random((2, len(table)))
    table = table.assign(status="ok", point=table.index // seeds, saving_share=0.1)
    table["total_cost"] = 10 + table["seed"] - table.get(PV, 0) + 1e-14 * noise[0]
    table[GINI] = noise[1] ** 3
    done = wattpool.Sweep(Path(), name, SweepKeys(vary=vary, seeds=seeds))
    done.table = table
    return done


def of_rule(done, rule, pv):
    return done.table[(done.table[RULE] == rule) & (done.table[PV] == pv)][GINI].to_numpy()


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        (GINI, 0, 1),
        ("self_sufficiency", 0, 1),
        ("unserved_kwh", 0, np.inf),
        ("fairness.worse_off", 0, np.inf),
        *((name, -np.inf, np.inf) for name in ("saving_share", "loss_share", "co2_kg", "stored_change_kwh")),
    ],
)
def test_a_band_ends_with_its_figures_range(name, least, most):
    done, values = made_up({PV: [0.2, 0.8]}, seeds=2), [0.1, 0.8]
    done.table[name] = values * 2
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert low < 0 and high > 1
    expected = [max(low, least), min(high, most)]
    assert done.means(name).loc[0.2, ["low", "high"]].tolist() == pytest.approx(expected)
    band = figure(done, "means", of=name).data[0].y
    assert [band.min(), band.max()] == pytest.approx(expected)


def test_bars_are_the_intervals_of_means():
    done = made_up()
    trace, rows = figure(done, "means", of=GINI, x=RULE, at={PV: 0.8}).data[0], done.means(GINI).loc[0.8]
    assert list(trace.x) == ["Pool price", "Mid-market", "Equal"] and f"{RULE} = mid_market" in trace.text[1]
    assert trace.y - trace.error_y.arrayminus == pytest.approx(rows["low"].to_numpy())
    assert trace.y + trace.error_y.array == pytest.approx(rows["high"].to_numpy())


def test_differences_are_the_paired_t_test():
    done = made_up(seeds=8)
    test = stats.ttest_rel(of_rule(done, "equal", 0.8), of_rule(done, "mid_market", 0.8))
    done.table = done.table.sample(frac=1, random_state=0)
    row = done.differences(GINI, RULE, "mid_market").loc["equal", 0.8]
    assert row[["low", "high", "p_value"]].tolist() == pytest.approx([*test.confidence_interval(), test.pvalue])


def test_other_keys_are_averaged_within_a_seed():
    done = made_up(seeds=8)
    test = stats.ttest_rel(*(of_rule(done, rule, 0.2) + of_rule(done, rule, 0.8) for rule in ("equal", "pool_price")))
    row = done.differences(GINI, RULE, by=[]).loc["equal"]
    assert [2 * row["high"], row["p_value"], row["seeds"]] == pytest.approx(
        [test.confidence_interval().high, test.pvalue, 8]
    )
    assert figure(done, "differences", x=RULE).data[0].y[1] == pytest.approx(row["mean"])


def test_a_failed_run_takes_its_pair_with_it():
    done = made_up()
    test = stats.ttest_rel(of_rule(done, "equal", 0.2)[1:], of_rule(done, "pool_price", 0.2)[1:])
    done.table.loc[0, "status"] = "failed: on purpose"
    row = done.differences(GINI, RULE).loc["equal", 0.2]
    assert row[["seeds", "p_value"]].tolist() == pytest.approx([3, test.pvalue])


def test_rounding_is_no_difference():
    rows = made_up().differences("total_cost", RULE)
    assert (rows[["mean", "low", "high"]] == 0).all(axis=None) and rows["p_value"].isna().all()


def test_a_block_can_be_the_value_to_compare_with():
    key = "population.bidder_shares"
    done = made_up({key: [{"truthful": 1}, {"zero_intelligence": 1}]})
    drawn = figure(done, "differences", against={"zero_intelligence": 1})
    assert list(drawn.data[0].x) == ["Truthful"] and drawn.layout.yaxis.title.text.endswith("from Zero intelligence")


def test_the_report_opens_with_what_varies():
    page = sweep_report(made_up())
    assert "The Gini index of the savings ranges from" in page and "whatever the settlement rule" in page
    assert page.split("<option selected>")[1].startswith("Gini index") and "Paired differences" in page


def test_a_sweep_that_changes_nothing_says_so():
    done = made_up({RULE: RULES})
    done.table[GINI] = done.table["seed"] / 10
    page = sweep_report(done)
    assert "No reported figure differs" in page and "Paired differences" not in page


def test_axes_are_in_words():
    done = made_up()
    done.table["currency"] = "€"
    layout = figure(done, "means", of="total_cost").layout
    titles = [part.title.text for part in (layout.xaxis, layout.yaxis, layout.legend)]
    assert titles == ["Share of homes with PV", "Total cost (€)", "Settlement rule"]


def test_users_text_stays_text():
    text = "<img src=x>$a$"
    done = made_up({f"members.{text}.bus": [text, "b"], PV: [0.2, 0.8]}, name=text)
    assert "<img" not in done._repr_html_() and "&lt;img src=x&gt;" in done._repr_html_()
    for name in ("means", "differences", "heat_map", "trade_off"):
        drawn = str(figure(done, name).to_plotly_json())
        assert "&lt;img" in drawn and "<img" not in drawn and "$a" not in drawn


@pytest.mark.parametrize(("vary", "seeds"), [({}, 3), ({RULE: RULES}, 1)])
def test_few_runs_and_failed_ones_are_shown(vary, seeds):
    done = made_up(vary, seeds)
    assert "Total cost" in done._repr_html_() and "Each point" in sweep_report(done)
    done.table = done.table[[*vary, "seed", "point"]].assign(status="failed: on purpose")
    assert "No run succeeded" in done._repr_html_() and "failed: on purpose" in sweep_report(done)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("flows", {}, "expected one of means, differences"),
        ("means", {"line": RULE}, "did you mean 'lines'"),
        ("means", {"of": "total_costs"}, "did you mean 'total_cost'"),
        ("means", {"of": "status"}, "holds text"),
        ("means", {"of": PV}, "is a varied key"),
        ("means", {"x": "pv_share"}, f"expected one of {PV}"),
        ("means", {"x": PV, "lines": PV}, "lines: .* not among"),
        ("means", {"at": {PV: 0.5}}, "has no value 0.5"),
        ("means", {"at": PV}, "expected a dict"),
        ("differences", {"against": "pool"}, "has no value 'pool'"),
        ("heat_map", {"at": {PV: 0.2}}, "needs two keys"),
        ("sensitivity", {}, "no sensitivity indices"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(wattpool.InputError, match=message):
        figure(made_up(), name, **options)


def test_only_results_are_drawn_and_only_figures_saved(tmp_path):
    with pytest.raises(wattpool.InputError, match="a run or a sweep, got DataFrame"):
        figure(made_up().table, "means")
    with pytest.raises(wattpool.InputError, match=r"expected a figure, .* got Sweep"):
        save_figure(made_up(), tmp_path / "sweep.png")


def test_listed_seeds_are_not_points_in_a_notebook():
    done = made_up({RULE: RULES})
    done.table["point"] = done.table.index  # as when the seeds are listed in vary
    html = done._repr_html_()
    assert html.count("<tr>") == 4 and "more." not in html
