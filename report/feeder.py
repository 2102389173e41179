"""The report's section on the feeder, and what the opening answer says about it."""

from ..simulation.results import Results
from . import reading
from .figures import feeder as figures
from .figures.money import has_pool_price, price_name
from .page import Block, Chart, Section, Table, Text, Tiles
from .wording import count, fixed, percent, quantity

_VIOLATIONS = {
    "undervoltage": "Voltage too low",
    "overvoltage": "Voltage too high",
    "line_overload": "Line overloaded",
    "transformer_overload": "Transformer overloaded",
    "no_convergence": "No AC solution",
}
_ROUNDING_PER_KWH = 1e-9
_LOADINGS = {"highest_line_loading": "line", "highest_transformer_loading": "transformer"}


def limit_sentences(results: Results) -> list[str]:
    """What the feeder's limits came to. Violations are among the warnings."""
    if not (feeder := results.summary.get("feeder")):
        return []
    sentences = []
    if loadings := [
        f"{percent(feeder[key])} on a {noun}" for key, noun in _LOADINGS.items() if feeder[key] is not None
    ]:
        sentences.append(f"Loading reached {' and '.join(loadings)}.")
    if feeder["voltage_band_pu"] and feeder["lowest_voltage_pu"] is not None:
        low, high = feeder["voltage_band_pu"]
        sentences.append(f"Voltages ran from {_voltages(feeder, ' to ')}, where {low:g} to {high:g} is allowed.")
    if unsolved := sum(entry["steps"] for entry in feeder["violations"] if entry["kind"] == "no_convergence"):
        sentences.append(f"That leaves out {count(unsolved, 'step')} in which the AC power flow found no solution.")
    return sentences


def _voltages(feeder: dict, joint: str) -> str:
    return f"{feeder['lowest_voltage_pu']:.3f}{joint}{feeder['highest_voltage_pu']:.3f}\N{NO-BREAK SPACE}p.u."


def feeder_section(results: Results) -> Section | None:
    if not (feeder := results.summary.get("feeder")):
        return None
    found = figures.survey(results)
    tiles = [(f"Highest {noun} loading", percent(feeder[key])) for key, noun in _LOADINGS.items() if feeder[key]]
    text = "Plans kept to the feeder's limits." if feeder["in_clearing"] else "The market was blind to the feeder."
    drawn = "Lines are coloured by their highest loading. The coupling point is on the left."
    if feeder["voltage_band_pu"] and feeder["lowest_voltage_pu"] is not None:
        tiles += [("Voltage", _voltages(feeder, "\N{EN DASH}")), ("Losses", quantity(feeder["loss_kwh"], "kWh"))]
        text += " These figures come from an AC power flow of the delivered steps. Losses are reported, not billed."
        drawn += " Buses are coloured by the voltage that came nearest to the edge of its band."
    blocks: list[Block] = [Text(text, "aside"), Tiles(tiles)]
    if feeder["violations"]:
        blocks.append(_violations(feeder["violations"]))
    blocks.append(Chart("feeder", "The feeder at its worst", figures.feeder(results), drawn))
    period = reading.whole_run(results).period
    if tiles:
        caption = f"The extremes over the whole feeder{f', as {period} extremes' if period else ''}."
        blocks.append(Chart("feeder-limits", "Against the limits", figures.feeder_limits(results), caption))
    if reading.has_own_mechanism(results):  # where its price leaves the tariffs, no limit is the cause
        blocks.append(Text(f"The mechanism {results.summary['mechanism']} sets one price for the whole feeder."))
    elif found.price_moved.max() > _ROUNDING_PER_KWH:
        caption = (
            "The bus where limits moved the price most. Energy is the tariff's part. A limit on the way adds to it "
            "while power flows toward the bus, and takes from it while power flows away."
        )
        title = f"The price at {found.buses[found.price_moved.argmax()]}, by cause"
        blocks.append(Chart("bus-price", title, figures.bus_price(results), caption))
    elif has_pool_price(results):
        in_pool = ": every bus had the pool price throughout" if price_name(results) == "Pool price" else ""
        blocks.append(Text(f"No limit moved a price{in_pool}."))
    return Section("feeder", "Feeder", blocks)


def _violations(entries: list[dict]) -> Table:
    rows = []
    for entry in entries:
        worst = entry["worst"]
        if worst is not None:
            worst = f"{fixed(worst, 3)} p.u." if entry["kind"].endswith("voltage") else f"{fixed(100 * worst, 1)}%"
        where = (_VIOLATIONS[entry["kind"]], entry["place"] or "", entry["time"][:16])
        rows.append([*where, worst or "", f"{entry['steps']:,}", f"{entry['places']:,}"])
    return Table("Violations", ["What", "Worst at", "On", "Worst", "Steps", "Places"], rows, text_columns=3)
