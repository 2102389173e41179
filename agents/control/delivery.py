"""A batch of devices that follows its set-points, and shows the grid nothing but its meters."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...boundary.figures import Costs, Offers, Request
from ...boundary.meters import POWER, WEAR
from ...common.arrays import Flags, Floats, Groups, Ints, group_by
from ..batch.stores import HOLD
from ..batch.tables import DeviceBatch, Links
from . import following
from .costs import appraise, has_unserved
from .following import Measurements, SetPoints, Site
from .meter_following import MeterFollowing, Planned, meter_following
from .state import committed


class BatchDelivery:
    """See `boundary.participants.Delivery`. `measured` fills up as the steps are carried out."""

    def __init__(
        self, batch: DeviceBatch, set_points: SetPoints, root_of_meter: Ints, steps: int,
        connected: Flags | None = None, by_meter: MeterFollowing | None = None,
    ) -> None:  # fmt: skip
        """`connected` says which stores are plugged in, and may change between steps."""
        self.batch = batch = committed(batch, set_points)
        self._set_points = set_points
        stores, flows = len(batch.stores.keep), len(batch.flows.essential)
        self._site = Site(
            batch.hours, batch.stores, batch.flows, batch.store_owners.meter, batch.flow_owners.meter,
            batch.store_links, batch.flow_links, _link_of(batch.store_links, stores), _link_of(batch.flow_links, flows),
            root_of_meter, np.ones(stores, dtype=np.bool_) if connected is None else connected,
            np.full(stores, np.nan), np.full(flows, np.nan), by_meter or MeterFollowing.by_nobody(stores),
        )  # fmt: skip
        # Simple controllers come first, so that those which balance see the others, and no planned store.
        # Batteries that follow their meters come last, and see all.
        planned = np.where(self._site.following.follows, 9 + batch.stores.rule, 9)
        order = np.argsort(np.where(set_points.store_by_rule, batch.stores.rule - HOLD, planned), kind="stable")
        slices = batch.meters.kind[batch.store_owners.meter[order]] == WEAR
        self._real, self._slices = order[~slices], order[slices]
        self.measured = Measurements(
            store_kw=np.zeros((stores, steps)),
            level_kwh=np.zeros((stores, steps + 1)),
            short_kwh=np.zeros((stores, steps)),
            spill_kwh=np.zeros((stores, steps)),
            flow_kw=np.zeros((flows, steps)),
            meter_kw=np.zeros((batch.shape[0], steps)),
        )
        self.measured.level_kwh[:, 0] = batch.stores.start_kwh
        self.meter_kw = self.measured.meter_kw

    def revised(self, batch: DeviceBatch, by_meter: MeterFollowing | None) -> "BatchDelivery":
        """Goes on from what is measured so far, with the same devices under other figures."""
        site, steps = self._site, self.meter_kw.shape[1]
        new = BatchDelivery(
            batch, self._set_points, site.root_of_meter, steps, site.connected, by_meter or site.following
        )
        new.measured, new.meter_kw = self.measured, self.meter_kw
        return new

    def order(self, device_kw: Mapping[int, float]) -> None:
        """These devices, by their numbers, follow their owners in place of the plan until the next call."""
        batch, site = self.batch, self._site
        site.store_order_kw[:] = site.flow_order_kw[:] = np.nan
        for device, power_kw in device_kw.items():
            for owners, order_kw in (
                (batch.store_owners, site.store_order_kw),
                (batch.flow_owners, site.flow_order_kw),
            ):
                rows = np.flatnonzero(owners.device == device)
                if len(rows := rows[batch.meters.kind[owners.meter[rows]] == POWER]):
                    order_kw[rows[0]] = power_kw
                    break

    def missed_orders(self, step: int) -> int:
        """How many of the orders in force were cut in this step."""
        site, measured = self._site, self.measured
        pairs = (site.store_order_kw, measured.store_kw), (site.flow_order_kw, measured.flow_kw)
        return sum(int((np.abs(order_kw - power_kw[:, step]) > 1e-6).sum()) for order_kw, power_kw in pairs)

    def follow(self, start: int, stop: int) -> None:
        following.follow(self._site, self._set_points, self.measured, self._real, start, stop, True)

    def offers(self, step: int, request: Request) -> Offers:
        site, set_points, measured, links = self._site, self._set_points, self.measured, self.batch.flow_links
        room_kw, cost = np.empty((2, 2, len(self.batch.offers_by_meter.of)))
        scale, row = np.ones(len(site.flow_meter)), np.empty(room_kw.shape, dtype=np.int64)
        if request.carrier != "power":
            scale[links.row] = links.ratio[:, step] if request.carrier else 0.0
        following.offer_stores(site, set_points, measured, *self._safe_levels, step, room_kw, cost)
        following.offer_flows(site, set_points, measured, step, scale, request.wind_down, room_kw, cost)
        by_meter = self._offers_of_heat if request.carrier == "heat" and len(links.row) else self.batch.offers_by_meter
        offers = Offers(*following.merge_offers(by_meter, room_kw, cost, row))
        self._offered = row, room_kw, offers.size_kw, scale
        return offers

    def accept(self, step: int, taken_kw: Floats) -> None:
        row, room_kw, size_kw, scale = self._offered
        change_kw = following.split_among_parts(row, room_kw, size_kw, taken_kw)
        following.amend(self._site, self._set_points, self.measured, change_kw, scale, step)

    def finish(self) -> None:
        """The slices that count a battery's cycles follow what it really did."""
        if len(self._slices):
            steps = self.meter_kw.shape[1]
            following.follow(self._site, self._set_points, self.measured, self._slices, 0, steps, False)

    def costs(self) -> Costs:
        return appraise(self.batch, self.measured, self._set_points.custom_cost)

    def has_unserved(self) -> Flags:
        return has_unserved(self.batch, self.measured)

    def schedule(self) -> SetPoints:
        flows, measured, planned = self.batch.flows, self.measured, self._set_points
        span_kw, plant = flows.high_kw - flows.low_kw, (self.batch.coupled & ~flows.essential)[:, None]
        share = np.divide(measured.flow_kw - flows.low_kw, span_kw, out=planned.flow_share.copy(), where=span_kw > 0)
        return planned._replace(
            store_level_kwh=measured.level_kwh[:, 1:].copy(),
            store_short_kwh=measured.short_kwh,
            flow_share=share,
            flow_first_share=np.where(plant, share, planned.flow_first_share),
        )

    def to_follow(self, sell: Floats, buy: Floats, steps: int) -> MeterFollowing:
        """From a delivery on paper, what batteries go by in the real one. The tariff is by meter."""
        measured, price = self.measured, self._set_points.meter_price
        planned = Planned(measured.store_kw, measured.level_kwh, self.meter_kw, self._safe_levels[0], price, sell, buy)
        found = meter_following(self.batch, planned, self._site.root_of_meter, steps)
        return found._replace(follows=found.follows & ~self._set_points.store_by_rule)

    @cached_property
    def _safe_levels(self) -> tuple[Floats, Floats]:
        return following.safe_levels(self.batch.stores, self.batch.hours, self._set_points)

    @cached_property
    def _offers_of_heat(self) -> Groups:
        batch = self.batch
        meter = batch.offers_by_meter.of.reshape(-1, 2).copy()
        meter[len(batch.stores.keep) + batch.flow_links.row] = batch.flow_links.meter[:, None]
        return group_by(meter.ravel(), batch.shape[0])


def _link_of(links: Links, count: int) -> Ints:
    link = np.full(count, -1)
    link[links.row] = np.arange(len(links.row))
    return link
