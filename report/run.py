"""The report of one run. To add a section, write a function from results to a section and list it in SECTIONS."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from ..common.errors import InputError
from ..simulation.afterwards import has_alone
from ..simulation.results import Results
from . import devices, reading
from .answer import answer, money, money_decimals
from .commitment import commitment_section
from .fairness import fairness_section
from .feeder import feeder_section
from .figures import FIGURES
from .figures.clearing import checks_of, has_residuals, slowest_plan
from .figures.energy import any_energy, any_heat
from .figures.member import best_equipped, members
from .figures.money import MOST_DOTS, MOST_NAMED_MEMBERS, has_pool_price, price_name, ranked_bills, ranked_by
from .page import Block, Chart, Chooser, Section, Table, Text, render_page
from .wording import count, fixed, quantity, span

# Of the page's 15 MB, plotly takes 5. The rest is room for the other sections.
MEMBER_DETAIL_BYTES = 7_000_000
MOST_AGED_ROWS = 200
HOURS_A_YEAR = 8766
_BYTES_A_POINT, _BYTES_A_TRACE, _BYTES_A_FIGURE = 5.4, 230, 1100
_WITHOUT_TRADE = "In a step without trade, it is the tariff for the community's last kWh."
_OTHER_PRICES = {
    "uniform_auction": f"All trades of a step are at this price. {_WITHOUT_TRADE}",
    "pay_as_bid": f"Each side trades at its own bid or ask, and this is their mean by energy. {_WITHOUT_TRADE}",
    "continuous_auction": f"Each trade has a price of its own, and this is their mean by energy. {_WITHOUT_TRADE}",
    "peer_to_peer": "Each pair has its own price. This is the mean over the meters of what a kWh is worth to them.",
    "best_response": "This is the tariff for the community's last kWh. Members are billed by the rule they answer.",
}


def _chart(results: Results, name: str, title: str, caption: str) -> Chart:
    return Chart(name, title, FIGURES[name](results), caption)


def _averaged(results: Results, addition: str = "") -> str:
    period, step = reading.whole_run(results).period, span(results.summary["step_h"])
    return f" Drawn as {period} means of the {step} steps{addition}." if period else ""


def _energy(results: Results) -> Section:
    summary = results.summary
    if not any_energy(results):
        return Section("energy", "Energy", [Text("No energy flowed in this run.")])
    balance = "Sources are above the line and uses below it. The two sides match in every step."
    blocks: list[Block] = [_chart(results, "flows", "Supply and use", balance + _averaged(results))]
    if reading.whole_run(results).period:
        blocks.append(_days_around_the_peak(results))
    band = _averaged(results, ", with a band from the lowest step to the highest")
    blocks.append(_chart(results, "connection", "At the grid connection", f"The whole community's net flow.{band}"))
    mix = "Totals over the run. In each step, every use is counted as taking the same mix of sources."
    if summary["curtailed_kwh"] > 1e-3 * summary["generation_kwh"]:
        mix += f" A further {quantity(summary['curtailed_kwh'], 'kWh')} of generation was curtailed."
    return Section("energy", "Energy", [*blocks, _chart(results, "sankey", "Where the energy went", mix)])


def _days_around_the_peak(results: Results) -> Chart:
    peak = reading.step_edges(results)[reading.community(results, "net_kw").argmax()]
    midnight = peak.tz_localize(None).normalize()
    figure = FIGURES["flows"](results, midnight - pd.Timedelta(days=3), midnight + pd.Timedelta(days=4))
    return Chart("peak-week", "A closer look", figure, f"The days around the highest net import, on {_moment(peak)}.")


def _heat(results: Results) -> Section | None:
    if not any_heat(results):
        return None
    caption = "All heat networks and buildings together. Heat from a member's backup is not shown." + _averaged(results)
    return Section("heat", "Heat", [_chart(results, "heat", "Supply and use of heat", caption)])


def _price(results: Results) -> Section:
    if not has_pool_price(results):
        caption = "There is no pool and so no pool price: each member buys and sells at the tariffs."
        return Section("price", "Price", [_chart(results, "price", "The tariffs", caption + _averaged(results))])
    caption = (
        "Members trade at the pool price. It meets the import tariff while the community imports and the export tariff "
        "while it exports, and leaves that range where a limit or a peak charge binds. Network fees come on top."
    )
    band = _averaged(results, ", with a band from the lowest price to the highest")
    if results.summary.get("own_suppliers"):
        how = (
            "is the price of a shared kWh"
            if results.summary["sharing_rule"]
            else "is where the meters' bids and offers meet"
        )
        caption = f"Each meter has its own supplier. The pool price {how}. "
        caption += "The tariffs are the community's, before any member's own terms."
        return Section("price", "Price", [_chart(results, "price", "The price between members", caption + band)])
    if other := _OTHER_PRICES.get(results.summary["mechanism"]):
        other += " What a meter does not trade is at the tariffs." * reading.trades_by_deals(results)
        title = f"The {price_name(results).lower()} and the tariffs"
        return Section("price", "Price", [_chart(results, "price", title, other + band)])
    if reading.has_own_mechanism(results):
        caption = f"The pool price is what the mechanism {results.summary['mechanism']} set. Network fees come on top."
        return Section("price", "Price", [_chart(results, "price", "The pool price and the tariffs", caption + band)])
    return Section("price", "Price", [_chart(results, "price", "The pool price between the tariffs", caption + band)])


def _stores(results: Results) -> Section | None:
    if not devices.totals(results).states:
        return None
    caption = "Energy is the total of all stores of a kind, and temperature their mean." + _averaged(results)
    return Section("stores", "Stores", [_chart(results, "stores", "Store levels", caption), *_life_used(results)])


def _life_used(results: Results) -> list[Table]:
    years = len(results.community) * results.summary["step_h"] / HOURS_A_YEAR
    aged = [
        (life, name, device)
        for name, member in results.summary["members"].items()
        for device, life in member["life_used"].items()
        if life is not None
    ]
    rows = [
        [name, device, f"{fixed(100 * life, 4)}%", fixed(years / life, 1) if life > 0 else "n/a"]
        for life, name, device in sorted(aged, reverse=True)[:MOST_AGED_ROWS]
    ]
    title = "Battery life used" + (f", by the {len(rows)} most worn of {len(aged):,}" if len(rows) < len(aged) else "")
    header = ["Member", "Device", "Life used", "Life at this rate (years)"]
    return [Table(title, header, rows, text_columns=2, folded=len(rows) > 10)] if rows else []


def _bills(results: Results) -> Section:
    ranked, everyone = ranked_bills(results, MOST_DOTS), len(results.bills)
    many = everyone > MOST_NAMED_MEMBERS
    thinned = f" Shown are {_sample(results, len(ranked))}." if len(ranked) < everyone else ""
    caption = "A bill is all that a member bears, wear and fuel included. A negative one is income. "
    title, amounts = "Each member's bill", {"bill": "Bill"}
    if has_alone(results):
        title, amounts = "Bills beside costs alone", amounts | {"alone": "Cost alone", "saving": "Saving"}
        if "saving_adjustment" in ranked and ranked["saving_adjustment"].round(money_decimals(results)).any():
            amounts["saving_adjustment"] = "For stores and shortfalls"
        caption += "A member below the line pays less than alone." if many else "The largest saving is at the top."
    else:
        caption += f"The largest is {'on the left' if many else 'at the top'}."
    blocks: list[Block] = [_chart(results, "bills", title, caption + thinned)]
    if many and has_alone(results):
        blocks.append(_chart(results, "savings", "Who gained and who lost", f"The cost alone less the bill.{thinned}"))
    rows = [
        [
            *(row.Index, row.kind, *(money(results, getattr(row, column)) for column in amounts)),
            *(fixed(row.drawn_kwh, 1), fixed(row.fed_in_kwh, 1)),
        ]
        for row in ranked.itertuples()
    ]
    header = ["Member", "Kind", *amounts.values(), "Drawn (kWh)", "Fed in (kWh)"]
    table = Table(f"The bills of {count(len(rows), 'member')}", header, rows, text_columns=2, folded=len(rows) > 12)
    return Section("bills", "Bills", [*blocks, table])


def _sample(results: Results, shown: int) -> str:
    everyone, figure = len(results.bills), ranked_by(results)
    return f"{shown:,} of the {everyone:,} members, evenly spaced from the largest {figure} to the smallest"


def _member(results: Results) -> Section:
    time, everyone = reading.whole_run(results), results.summary["members"]
    traces = len(everyone) + sum(1 + bool(device.unit) for device in devices.inventory(results))
    size = traces * (_BYTES_A_TRACE + _BYTES_A_POINT * len(time.x)) + _BYTES_A_FIGURE * len(everyone)
    kept = set(ranked_bills(results, max(int(len(everyone) * MEMBER_DETAIL_BYTES / size), 2)).index)
    names = [name for name in everyone if name in kept]
    charts = [
        Chart("member", name, figure, _about_member(results, name))
        for name, figure in members(results, names, time).items()
    ]
    text = "Power above zero is drawn, and below zero generated or discharged." + _averaged(results)
    if len(names) < len(everyone):
        text += f" To keep this file small, the list has {_sample(results, len(names))}."
    chooser = Chooser("member", "Member", charts, names.index(best_equipped(results, names)))
    return Section("member", "One member", [Text(text, "aside"), chooser])


def _about_member(results: Results, name: str) -> str:
    own = results.summary["members"][name]
    drawn, fed_in = (quantity(round(own[key], 3), "kWh") for key in ("drawn_kwh", "fed_in_kwh"))
    against = f", against {money(results, own['alone'])} alone" if has_alone(results) else ""
    text = f"Its bill is {money(results, own['bill'])}{against}. It drew {drawn} and fed in {fed_in}."
    if own["co2_kg"] is not None:
        text += f" Its share of the CO₂ is {quantity(own['co2_kg'], 'kg')}."
    return text + (f" It went without {quantity(own['unserved_kwh'], 'kWh')}." if own["unserved_kwh"] else "")


def _convergence(results: Results) -> Section | None:
    if results.summary["gap"] is None:
        return None
    plans = results.clearings
    text = (
        "Each plan comes with a lower bound: a cost that no schedule can beat. The duality gap is the plan's cost "
        "above that bound, as a share of its turnover"
    )
    if (goal := results.summary["objective"]) == "cost":
        text += ", which is all the money that it moves."
    else:
        text += f". Under the goal {goal}, all three are not money but the weighted sum that the plan minimises."
    if reading.has_lent_bound(results):
        text += f" The mechanism {results.summary['mechanism']} proves no bound. The pool cleared each plan too, and "
        text += "lends its own."
    blocks: list[Block] = [Text(text, "aside")]
    has_rounds = results.row_count("convergence") > 0
    if len(plans) > 1 or not has_rounds:
        blocks.append(
            _chart(results, "gaps", "The gap of each plan", "Each is drawn over the time that it was in force.")
        )
    if has_rounds:
        blocks.append(_chart(results, "convergence", "Round by round", _about_rounds(results)))
    return Section("convergence", "Convergence", blocks)


def _about_rounds(results: Results) -> str:
    plans, number = results.clearings, slowest_plan(results)
    slowest = plans.iloc[number]
    text = f"The plan made on {_moment(slowest['time'])} took {count(slowest['rounds'], 'round')}"
    text += f", the most of any. The median is {plans['rounds'].median():,.0f}." if len(plans) > 1 else "."
    text += (
        " The primal iterate is what the members propose in a round. It may still break a limit, and so cost less "
        "than the bound. The final plan is the one that is carried out, and its distance is the duality gap. "
        "Rounds may go on after the gap is proven, for exact bills. Each new try at binary choices shows as a jump."
    )
    if not has_residuals(checks_of(results, number)):
        return text
    text += (
        " The primal residual is how far the members' powers are from what the grid can carry, and the dual "
        "residual how far the meters' own prices are from the pool's. Both are root mean squares over meters and steps."
    )
    with suppress(InputError):  # loaded results whose scenario needs a plugin
        if results.outline.keys.market.textbook:
            text += " Textbook ADMM stops once both are small, whatever the gap."
    return text


def _moment(time: pd.Timestamp) -> str:
    return f"{time.day} {time:%b %Y, %H:%M}"


SECTIONS: list[Callable[[Results], Section | None]] = [
    answer,
    _energy,
    _heat,
    _price,
    commitment_section,
    feeder_section,
    _stores,
    _bills,
    fairness_section,
    _member,
    _convergence,
]


def run_report(results: Results) -> str:
    """The report of one run, as an HTML page that needs no other file."""
    summary, edges = results.summary, reading.step_edges(results)
    kinds = Counter(member["kind"] for member in summary["members"].values()).most_common()
    subtitle = (
        f"{count(len(summary['members']), 'member')} ({', '.join(f'{kind}: {number:,}' for kind, number in kinds)}) · "
        f"{_moment(edges[0])} to {_moment(edges[-1])} ({edges.tz}) · steps of {span(summary['step_h'])}"
    )
    footer = [
        f"Mechanism {summary['mechanism']} · settlement rule {summary['settlement_rule']} · seed {summary['seed']}",
        " · ".join(f"{name} {version}" for name, version in summary["versions"].items()),
    ]
    sections = [section for build in SECTIONS if (section := build(results))]
    return render_page(summary["name"], subtitle, sections, footer)
