"""Settling a run that had outsiders. Each line-up shares what it made, and time outside is billed as metered."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import Flags, Floats, Ints
from .finished_run import FinishedRun, Parts, Split
from .game import Game
from .players import Players
from .saving import LEAST_SAVING_SHARE, without_a_deal
from .tables import Excerpt

# How the figures of the line-ups make those of the run. Any other is the same in all.
_JOINED: dict[str, Callable[[list[Any]], Any]] = {
    "saving": sum,
    "overhead": sum,
    "coalitions": sum,
    "widest_interval": sum,
    "largest_gain": max,
    "precise": all,
    "proven": all,
}


def split_among_insiders(run: FinishedRun, parts: Parts, split: Callable[[FinishedRun], Split]) -> Split:
    """The rule sees each line-up as a run of its own, which has only those members and those steps."""
    inside, outside_bill = parts.line_ups.inside, parts.totals["bill"][-1]
    runs = {number: _as_a_run(run, parts, number) for number in np.flatnonzero(inside.any(axis=1)).tolist()}
    splits = {number: split(own) for number, own in _with_caps_shared(run, parts, runs).items()}
    if not splits:
        notes = ["Nobody was ever in the pool, so the bills are as metered."]
        return Split(outside_bill.copy(), "as metered", notes, {"outside_bill": outside_bill})

    each, bills, columns = list(splits.values()), outside_bill.copy(), dict[str, Floats]()
    for number, own in splits.items():
        bills[inside[number]] += own.bills
        for name, values in own.columns.items():
            columns.setdefault(name, np.zeros(len(bills)))[inside[number]] += values
    if "normalised_cost" in columns:
        columns |= _of_minimax(run.players, bills, columns["best"] + outside_bill, columns["worst"] + outside_bill)
    figures = {
        name: _JOINED.get(name, lambda same: same[0])([own.figures[name] for own in each if name in own.figures])
        for name in dict.fromkeys(name for own in each for name in own.figures)
    }
    return Split(
        bills,
        ", ".join(dict.fromkeys(own.method for own in each)),
        _notes(parts, splits),
        columns | {"outside_bill": outside_bill},
        figures | {"line_ups": len(each)},
    )


def while_inside(run: FinishedRun, bills: Floats) -> tuple[Game, Floats]:
    """The game of the players who were ever in the pool, and their bills, both without any time outside.

    `bills` is by member.
    """
    if (parts := run.parts) is None:
        return run.game, run.players.total(bills)
    members = np.asarray(parts.line_ups.inside.any(axis=0))
    players = _players_among(run.players, members)[0]
    return _game_among(players, members, parts.games), players.total((bills - parts.totals["bill"][-1])[members])


def _as_a_run(run: FinishedRun, parts: Parts, number: int) -> FinishedRun:
    inside, summary = parts.line_ups.inside[number], run.tables.summary
    members = [run.members[member] for member in np.flatnonzero(inside).tolist()]
    totals = {name: table[number, inside] for name, table in parts.totals.items()}
    own = {key: summary[key] for key in ("step_h", "gap_target", "mechanism")} | {
        "total_cost": float(totals["bill"].sum()),
        "alone_cost": None if summary["alone_cost"] is None else float(totals["alone"].sum()),
        "members": {
            member.name: {name: float(values[row]) for name, values in totals.items()}
            for row, member in enumerate(members)
        },
    }
    players, places = _players_among(run.players, inside)
    return FinishedRun(
        Excerpt(own, run.tables, inside, parts.line_ups.of_step == number),
        members,
        run.keys.model_copy(update={"caps": {}}),
        run.seed,
        players,
        _game_among(players, inside, [parts.games[number]]),
        lambda: parts.alone_by_rule()[number, places],
        _totals={name: totals[name] for name in ("bill", "alone")},
    )


def _players_among(players: Players, members: Flags) -> tuple[Players, Ints]:
    """The players that have any of these members, and their places among all."""
    places, of_member = np.unique(players.of_member[members], return_inverse=True)
    return Players([players.names[place] for place in places], of_member), places


def _game_among(players: Players, members: Flags, games: Sequence[Game]) -> Game:
    """The sum of these games of all members, as one of the players who have the flagged ones."""
    count = len(players.names)
    player = np.full(len(members), count)
    player[members] = players.of_member

    def costs_of(coalitions: Flags) -> Floats:
        of_members = np.pad(coalitions, ((0, 0), (0, 1)))[:, player]
        return np.sum([own.costs(of_members) for own in games], axis=0)

    game = Game(players.names, costs_of)
    if count:
        game.tell_groups(np.arange(count), np.sum([own.known_groups(player)[:count] for own in games], axis=0))
    return game


def _with_caps_shared(run: FinishedRun, parts: Parts, runs: dict[int, FinishedRun]) -> dict[int, FinishedRun]:
    """A cap is on the whole run. What it allows beyond the costs without a deal goes to the line-ups by their time."""
    if not run.keys.caps or not runs:
        return runs
    paid_outside = dict(zip(run.players.names, run.players.total(parts.totals["bill"][-1]), strict=True))
    steps, caps = np.bincount(parts.line_ups.of_step), {number: dict[str, float]() for number in runs}
    worst = {number: dict(zip(own.players.names, without_a_deal(own), strict=True)) for number, own in runs.items()}
    for name, cap in run.keys.caps.items():
        present = [number for number in runs if name in worst[number]]
        beyond = cap - paid_outside[name] - sum(worst[number][name] for number in present)
        for number in present:
            caps[number][name] = worst[number][name] + beyond * steps[number] / steps[present].sum()
    return {
        number: replace(own, keys=own.keys.model_copy(update={"caps": caps[number]})) for number, own in runs.items()
    }


def _of_minimax(players: Players, bills: Floats, best: Floats, worst: Floats) -> dict[str, Floats]:
    """Its ratios do not add up, so they are taken anew from the whole run's figures."""
    above, span = players.total(bills - best), players.total(worst - best)
    least = LEAST_SAVING_SHARE * np.abs(players.total(worst)).mean()
    ratio = np.divide(above, span, out=np.full(len(span), np.nan), where=span > least)
    return {"best": best, "worst": worst, "normalised_cost": ratio[players.of_member]}


def _notes(parts: Parts, splits: dict[int, Split]) -> list[str]:
    if len(parts.line_ups.inside) == 1:
        return list(splits[0].notes)
    first = np.unique(parts.line_ups.of_step, return_index=True)[1]
    return [
        f"In the line-up first seen in step {first[number]}: {note}"
        for number, own in splits.items()
        for note in own.notes
    ]
