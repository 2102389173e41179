"""How results show themselves in a notebook."""

from html import escape
from pathlib import Path

import pandas as pd

import wattpool
from wattpool.common import notebook


def test_a_run_shows_its_costs_and_bills(pair):
    html = pair._repr_html_()
    assert "Cost of acting alone</td><td>1.25<" in html and "shady</td>" in html and "<th>Saving</th>" in html


def test_a_run_without_baselines_shows_no_savings(run_pair):
    html = run_pair(baselines=[])._repr_html_()
    assert "Total cost" in html and "Saving" not in html and "lone" not in html and "n/a" not in html


def test_the_first_format_is_shown():
    stored = wattpool.load_results(Path(__file__).parents[1] / "stored" / "format-1")
    assert f"{stored.summary['total_cost']:.2f}" in stored._repr_html_()


def test_names_stay_text(hostile):
    html = hostile._repr_html_()
    assert all(escape(name) in html for name in hostile.bills.index)
    assert "<img" not in html and "<script" not in html


def test_a_comparison_shows_rules_and_markets(pair):
    html = wattpool.compare(pair, rules=["mid_market"], markets=["rule_based"], leaving=False)._repr_html_()
    assert all(text in html for text in ("mid_market</td>", "rule_based</td>", "Cost above the optimum"))


def test_a_long_table_is_cut():
    html = notebook.frame(pd.DataFrame({"bill": range(1000)}), {"bill": "Bill"})
    assert html.count("<tr>") == 13 and "988 more" in html
