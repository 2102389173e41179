# Austria (2024): six homes and a school share PV pro rata in a local renewable community, at a reduced network fee.
# Rule: a community under § 79 EAG (2021), with the dynamic allocation that its coordination office describes
# (Koordinationsstelle für Energiegemeinschaften). A shared kWh is spared the energy price and the levies.
# Unconfirmed: the 57% off the network's energy rate (28% in a regional community), ascribed to the SNE-V 2018 by
# second-hand sources, and what the new electricity act (ElWG) changes from October 2026.
# Not modelled: the limit to one local network, and any VAT on the community's own price.
# Loads and PV come from SimBench (ODbL). Prices, fees, VAT and sizes are assumptions. This is no legal advice.
format: 2
name: austria
seed: 1
time: {start: "2024-05-01", end: "2024-06-01", step: 15min, timezone: Europe/Vienna}

tariff:
  currency: €
  import_per_kwh: 0.16
  export_per_kwh: 0.05
  network_fee_per_kwh: 0.08  # an energy rate of 0.07, and levies of 0.01
  standing_per_day: 0.25
  vat_share: 0.2

sharing:
  rule: pro_rata
  interval: 15min
  participation: {school-1: 0.5}  # each meter chooses from 1 to 100%
  price_per_kwh: 0.10
  fee_per_kwh: 0.0301  # 57% off 0.07 (unconfirmed), and no levies

population:
  households: 6
  schools: 1
  pv_share: 0.33
  battery_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 0.19, export_per_kwh: 0.06}}
