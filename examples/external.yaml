# Two made-up homes, with external_battery.py as `store` and external_generator.js as `engine`.
format: 2
time: {start: 2024-06-03, duration: 1d, step: 1h, timezone: Europe/Berlin}
tariff:
  import_per_kwh: {by_clock: {"06:00": 0.26, "17:00": 0.36, "22:00": 0.20}}
  export_per_kwh: 0.06
members:
  - name: sunny
    devices:
      - {type: load, power_kw: {by_clock: {"07:00": 0.6, "17:00": 1.4, "23:00": 0.2}}}
      - {type: pv, power_kw: {by_clock: {"08:00": 2, "10:00": 5, "15:00": 2, "18:00": 0}}}
  - name: flat
    devices:
      - {type: load, power_kw: {by_clock: {"06:00": 1.5, "18:00": 3.6, "23:00": 0.3}}}
  - {name: store, kind: plant, external: true}
  - {name: engine, kind: plant, external: true}
