"""Whether going short costs a plan more than buying does."""

from ..agents.batch.stores import END_SHARE_OF_LOST_LOAD, SHORTFALL_SHARE_OF_LOST_LOAD
from .problems import Problem
from .schema import ScenarioKeys


def lost_load_problems(keys: ScenarioKeys, notes: list[str]) -> list[Problem]:
    given = keys.market.lost_load_per_kwh
    if given is None:
        return []
    highest = keys.highest_price() + keys.highest_peak_price(keys.time.axis().step_h)
    if given <= (least := highest / SHORTFALL_SHARE_OF_LOST_LOAD):
        cause = "or plans would sooner drop trips and hot water than pay the tariff's highest price"
        return [(("market", "lost_load_per_kwh"), f"expected more than {least:.4g}, {cause}; got {given:g}")]
    if given <= (enough := highest / END_SHARE_OF_LOST_LOAD):
        notes.append(
            f"market.lost_load_per_kwh is not above {enough:.4g}, so plans may leave stores lower than they began "
            "to save on the highest prices"
        )
    return []
