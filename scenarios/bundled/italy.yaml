# Italy (2024): six homes and a school keep their whole bills, and earn a premium on the energy shared in each hour.
# Rule: the CACER decree (MASE 414/2023). Shared energy is the lesser of the hour's feed-in and draw. Up to 200 kW it
# earns min(120, 80 + max(0, 180 - zonal price)) EUR/MWh, and PV earns 10 more in the north or 4 in the centre, as
# the region of Emilia-Romagna sets out.
# Unconfirmed: the refund of 10.57 EUR/MWh for 2024, ascribed to ARERA and GSE by second-hand sources.
# Not modelled: the formula itself, so give a series if zonal prices exceed 140 EUR/MWh; the effect of capital grants;
# and the limits on what businesses may get. The law has no keys, so the split of the premium is an assumption.
# Loads and PV come from SimBench (ODbL). Retail prices, VAT and sizes are assumptions too. This is no legal advice.
format: 2
name: italy
seed: 6
time: {start: "2024-05-01", end: "2024-06-01", step: 15min, timezone: Europe/Rome}

tariff:
  currency: €
  import_per_kwh: 0.14
  export_per_kwh: 0.08
  network_fee_per_kwh: 0.07
  standing_per_day: 0.35
  vat_share: 0.1

sharing:
  rule: pro_rata
  interval: 1h
  virtual: true
  premium_per_kwh: {sum: [0.12, 0.01, 0.01057]}  # the premium at its cap, the north, and the refund (unconfirmed)
  givers_premium_share: 0.5

population:
  households: 6
  schools: 1
  pv_share: 0.33
  pv_kwh_per_kwp: 1200
  battery_share: 0
  water_heater_share: 0
  ev_share: 0
  school_tariff: {vat_share: 0.22}
  contracts:
    second-supplier: {share: 0.33, tariff: {import_per_kwh: 0.17}}
