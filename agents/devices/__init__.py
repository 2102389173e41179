"""The devices. To add one, write its file and list it here."""

from .appliance import Appliance
from .base import Device
from .battery import Battery
from .boiler import Boiler
from .chp import Chp
from .curtailable_load import CurtailableLoad
from .ev_battery import EvBattery
from .heat_demand import HeatDemand
from .heat_dump import HeatDump
from .heat_pump import HeatPump
from .heat_store import HeatStore
from .load import Load
from .meter import Meter
from .pump import Pump
from .pv import Pv
from .room import Room
from .sauna import Sauna
from .shiftable_load import ShiftableLoad
from .water_heater import WaterHeater
from .wind import Wind

DEVICES: dict[str, type[Device]] = {
    "load": Load,
    "meter": Meter,
    "shiftable_load": ShiftableLoad,
    "curtailable_load": CurtailableLoad,
    "pv": Pv,
    "battery": Battery,
    "ev_battery": EvBattery,
    "water_heater": WaterHeater,
    "room": Room,
    "sauna": Sauna,
    "pump": Pump,
    "appliance": Appliance,
    "wind": Wind,
    "heat_demand": HeatDemand,
    "boiler": Boiler,
    "chp": Chp,
    "heat_pump": HeatPump,
    "heat_store": HeatStore,
    "heat_dump": HeatDump,
}
