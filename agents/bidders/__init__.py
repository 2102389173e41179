"""How members bid in an auction. To add a way, write a file with a subclass of `Strategy` and list it here."""

from .adaptive import Adaptive
from .own import Bidder
from .roth_erev import RothErev
from .strategy import Strategy
from .zero_intelligence import ZeroIntelligence
from .zero_intelligence_plus import ZeroIntelligencePlus

BIDDERS: dict[str, type[Strategy] | type[Bidder]] = {
    "truthful": Strategy,
    "zero_intelligence": ZeroIntelligence,
    "roth_erev": RothErev,
    "zip": ZeroIntelligencePlus,
    "adaptive": Adaptive,
}
