# Flanders (2023): six homes and a school share PV by optimal keys, and pay a capacity tariff on at least 2.5 kW.
# Rule: Fluvius allocates each quarter-hour by fixed, relative or optimal keys, here as in EnergieID's OpenEnergyID.
# The capacity tariff of the regulator VREG was EUR 40.4 a kW and year in 2023, on at least 2.5 kW.
# Unconfirmed: that a shared kWh is spared the energy price only, and that the 40.4 is before VAT.
# Not modelled: the tariff is due on the mean of the last 12 monthly peaks. Here each month pays for its own peak.
# Loads and PV come from SimBench (ODbL). Other prices, VAT, keys and sizes are assumptions. This is no legal advice.
format: 2
name: flanders
seed: 3
time: {start: "2023-05-01", end: "2023-06-01", step: 15min, timezone: Europe/Brussels}

tariff:
  currency: €
  import_per_kwh: 0.17
  export_per_kwh: 0.06
  network_fee_per_kwh: 0.10  # with levies
  capacity_per_kw: 3.3667  # 40.4 / 12
  capacity_min_kw: 2.5
  vat_share: 0.06

sharing:
  rule: optimal_keys  # or keys, or relative_keys
  interval: 15min
  keys: {home-1: 0.125, home-2: 0.125, home-3: 0.125, home-4: 0.125, home-5: 0.125, home-6: 0.125, school-1: 0.25}
  price_per_kwh: 0.11
  fee_per_kwh: 0.10  # due in full (unconfirmed)

population:
  households: 6
  schools: 1
  pv_share: 0.33
  battery_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 0.20, export_per_kwh: 0.04}}
