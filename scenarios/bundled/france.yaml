# France (2025): collective self-consumption, in which six homes and a school share PV pro rata.
# Rule: Code de l'énergie, art. L315-2 and D315-6 (2017, as in force in November 2025). Unless the organiser gives
# keys, each interval's production is allocated in proportion to consumption, and never beyond it.
# Unconfirmed: that a shared kWh is spared the excise, for plant of up to 1 MW, and that a decree of June 2026
# changes the keys.
# Not modelled: the special network tariff (TURPE) for such operations, and any VAT on the local price.
# Loads and PV come from SimBench (ODbL). Prices, fees, taxes and sizes are assumptions. This is no legal advice.
format: 2
name: france
seed: 4
time: {start: "2025-06-01", end: "2025-07-01", step: 15min, timezone: Europe/Paris}

tariff:
  currency: €
  import_per_kwh: 0.10
  export_per_kwh: 0.04
  network_fee_per_kwh: 0.08  # 0.05 for the network, and an excise of 0.03
  standing_per_day: 0.4
  vat_share: 0.2

sharing:
  rule: pro_rata  # or keys, which may be series
  interval: 15min
  price_per_kwh: 0.09
  fee_per_kwh: 0.05  # no excise (unconfirmed)

population:
  households: 6
  schools: 1
  pv_share: 0.17
  pv_kwh_per_kwp: 1150
  battery_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    off-peak: {share: 0.5, tariff: {import_per_kwh: {by_clock: {"06:00": 0.115, "22:00": 0.07}}}}
