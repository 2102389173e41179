"""The members' true problems in a run, for coalitions to plan with once it is over."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING

from ..agents.batch.assembly import LocalProblem
from ..agents.behaviour import problem_of
from ..agents.devices import Device
from ..agents.member_keys import device_names
from ..common.arrays import Flags
from ..common.errors import InputError
from ..scenarios.schema import Scenario
from ..series.window import Window

if TYPE_CHECKING:
    from ..agents.member import Member


class TrueProblems:
    """A plain member's follows from the scenario. Any other may depend on what its agent has seen, and so is kept."""

    def __init__(self, scenario: Scenario, not_kept: Sequence[str] = ()) -> None:
        """`not_kept` names the members whose own problems are lost, as they are once results have been saved."""
        self.scenario, self._not_kept = scenario, not_kept
        self._kept: dict[tuple[int, int, int, type], LocalProblem] = {}
        self._devices: dict[int, Mapping[str, Device]] = {}

    @property
    def own(self) -> list[str]:
        """The members who have stated a problem that is not the scenario's."""
        return [self.scenario.keys.members[member].name for member in sorted(self._devices)]

    def note(self, member: "Member", window: Window, problem: LocalProblem) -> None:
        if not member.is_as_written(self.scenario.keys.members[member.place_in_scenario]):
            self._devices[member.place_in_scenario] = dict(member.devices)
            # Of the forecasts of a window, the expected one comes first.
            self._kept.setdefault((member.place_in_scenario, window.start, window.stop, type(window)), problem)

    def check(self, coalitions: Flags) -> None:
        """`coalitions` has one row of flags by member for each."""
        for member in compress(self.scenario.keys.members, coalitions.sum(axis=0)):
            if member.external:
                raise InputError(
                    f"member {member.name!r} is external, and only its program knows its problem, so coalitions cannot "
                    "be solved; expected a rule that needs none, and no search for who would leave"
                )
        if self._not_kept:
            raise InputError(
                f"the class of member {self._not_kept[0]!r} stated a problem of its own, which saved results do not "
                "hold, so coalitions cannot be solved; expected the scenario, or the results of wattpool.run"
            )

    def devices(self, member: int) -> Mapping[str, Device]:
        listed = self.scenario.keys.members[member].devices
        return self._devices.get(member) or dict(zip(device_names(listed), listed, strict=True))

    def of(self, member: int, window: Window) -> LocalProblem:
        keys = self.scenario.keys.members[member]
        kept = self._kept.get((member, window.start, window.stop, type(window)))
        return kept or problem_of(keys.devices, keys.priority, keys.comfort_factor or 1.0, window)
