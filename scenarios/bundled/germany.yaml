# Germany (2025): six flats buy the PV of their building's roof in equal shares, and the rest from their own suppliers.
# Rule: § 42b (5) EnWG (gemeinschaftliche Gebäudeversorgung), in 2025. Each quarter-hour is allocated by any
# agreed key, and equally if in doubt. What a flat does not use is fed in by the roof.
# Unconfirmed: that a shared kWh is spared all charges by the kWh, and that over the public grid (§ 42c, since June
# 2026) it is spared the energy price only. For that case, set sharing.fee_per_kwh to the network fee.
# Not modelled: the limit to one building, the cost of metering, and any VAT on the roof's price.
# Loads come from SimBench (ODbL). The PV's day, prices, VAT and sizes are assumptions. This is no legal advice.
format: 2
name: germany
seed: 7
time: {start: "2025-05-01", end: "2025-06-01", step: 15min, timezone: Europe/Berlin}

tariff:
  currency: €
  import_per_kwh: 0.14
  export_per_kwh: 0.08
  network_fee_per_kwh: 0.15  # with levies and the electricity tax
  standing_per_day: 0.35
  vat_share: 0.19

sharing:
  rule: keys  # none are given, so each flat has a sixth
  interval: 15min
  price_per_kwh: 0.20
  fee_per_kwh: 0  # unconfirmed

population:
  households: 6
  pv_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 0.17}}

members:
  - name: roof
    kind: plant
    tariff: {standing_per_day: 0}
    devices:
      - type: pv
        peak_kw: 10
        kw_per_kwp:  # the same on every day
          by_clock: {"07:00": 0.1, "09:00": 0.35, "11:00": 0.55, "15:00": 0.35, "17:00": 0.1, "19:00": 0}
