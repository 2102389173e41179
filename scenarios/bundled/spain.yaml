# Spain (2024): six homes own a roof's PV by fixed hourly keys, and the credit for their surplus is capped each month.
# Rule: Real Decreto 244/2019. Keys are agreed ahead and add up to 1 (art. 4 and annex I). A shared kWh is spared the
# energy price, tolls and charges. An unused share stays the consumer's, and earns no more in a month than the energy
# bought costs (art. 14).
# Unconfirmed: that this credit is only for plant of up to 100 kW, and any amendment since 2019.
# Not modelled: limits on size and distance, the electricity tax, and contracted power, which is a standing charge here.
# Loads come from SimBench (ODbL). The PV's day, prices, VAT, keys and sizes are assumptions. This is no legal advice.
format: 2
name: spain
seed: 5
time: {start: "2024-05-01", end: "2024-06-01", step: 1h, timezone: Europe/Madrid}

tariff:
  currency: €
  import_per_kwh: 0.11  # energy alone, which sets the cap
  export_per_kwh: 0.06
  network_fee_per_kwh:  # tolls and charges
    by_clock: {"00:00": 0.003, "08:00": 0.03, "10:00": 0.075, "14:00": 0.03, "18:00": 0.075, "22:00": 0.03}
    on: {weekend: 0.003}
  standing_per_day: 0.35
  credit_capped: true
  vat_share: 0.21

# The homes own the roof, so there is no price. Alone, the roof earns nothing, so savings are against having no PV.
sharing:
  rule: keys
  interval: 1h
  unused_share: receiver
  keys: {home-1: 0.25, home-2: 0.2, home-3: 0.2, home-4: 0.15, home-5: 0.1, home-6: 0.1}

population:
  households: 6
  pv_share: 0
  water_heater_share: 0
  ev_share: 0
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 0.13, export_per_kwh: 0.08}}

members:
  - name: roof
    kind: plant
    tariff: {standing_per_day: 0}
    devices:
      - type: pv
        peak_kw: 10
        kw_per_kwp:  # the same on every day
          by_clock: {"08:00": 0.15, "10:00": 0.5, "12:00": 0.7, "16:00": 0.5, "18:00": 0.15, "20:00": 0}
