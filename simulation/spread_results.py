"""The results of a run on workers. Settling and reporting them takes a card of each member, and not its devices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..agents.member_keys import MemberKeys
from ..market.settlement.players import Party
from ..scenarios.schema import Scenario
from ..scenarios.undrawn import completed
from .results import Results
from .saving.storage import ResultFiles
from .true_problems import TrueProblems


class Card(NamedTuple):
    """See `market.settlement.players.Party`."""

    name: str
    kind: str
    home: str | None
    bus: str | None
    tags: dict[str, str]
    device_types: set[str]

    @classmethod
    def of(cls, member: MemberKeys) -> "Card":
        return cls(member.name, member.kind, member.home, member.bus, member.tags, member.device_types)


class SpreadResults(Results):
    def __init__(self, storage: ResultFiles, summary: dict[str, Any], outline: Scenario, cards: Sequence[Card]) -> None:
        super().__init__(storage, None, summary)
        self._outline, self._cards = outline, cards

    @property
    def outline(self) -> Scenario:
        return self._outline

    @property
    def parties(self) -> Sequence[Party]:
        return self._cards

    @property
    def problems(self) -> TrueProblems:
        if self._problems is None:
            self._problems = TrueProblems(completed(self._outline), self.summary["own_problems"])
        return self._problems
