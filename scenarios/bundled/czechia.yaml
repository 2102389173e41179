# Czechia (2024): a school shares its PV with six homes by fixed keys, in five rounds and in units of 0.01 kWh.
# Rule: sharing under the Energy Act 458/2000 Sb. as amended by "Lex OZE II" (2024). The quarter-hours, rounds and
# rounding are those seen in the exports of the operator, EDC. A shared kWh is spared the energy price.
# Unconfirmed: the article that sets the rounds, and that sharing within one building is spared the regulated charges
# too. For that case, set sharing.fee_per_kwh to 0.
# Not modelled: with several producers, keys are by pair and taken in order of priority. So only the school has PV.
# Loads and PV come from SimBench (ODbL). Prices, fees, VAT, keys and sizes are assumptions. This is no legal advice.
format: 2
name: czechia
seed: 2
time: {start: "2024-09-01", end: "2024-10-01", step: 15min, timezone: Europe/Prague}

tariff:
  currency: Kč
  import_per_kwh: 3.5
  export_per_kwh: 1.0
  network_fee_per_kwh: 2.8
  standing_per_day: 10
  vat_share: 0.21

sharing:
  rule: keys
  interval: 15min
  rounds: 5
  quantum_kwh: 0.01
  keys: {home-1: 0.2, home-2: 0.2, home-3: 0.15, home-4: 0.15, home-5: 0.15, home-6: 0.15}
  price_per_kwh: 2.2
  fee_per_kwh: 2.8  # the regulated charges are due in full

population:
  households: 6
  schools: 1
  pv_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 4.1}}
