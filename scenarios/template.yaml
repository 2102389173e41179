# A small community that shows every device. It runs as it is, and all its figures are made up.
# Every key is described in wattpool's docs/scenario-reference.md. Names carry their units.
format: 2
seed: 1  # everything random derives from this

time:
  start: 2024-06-03  # local; a time may follow, as in 2024-06-03 12:00
  duration: 2d       # elapsed time; or give `end` instead
  step: 15min
  timezone: Europe/Berlin

# A plan covers up to a week, or is made daily if there are forecasts. To choose for yourself:
# control:
#   horizon: 24h  # how far each plan looks ahead
#   replan: 12h   # how often a new one is made

# Prices, powers and temperatures over time are series. A series is one of:
#   0.3                                           the same in every step
#   [0.3, 0.2, 0.4]                               one value for each step
#   {by_clock: {"06:00": 0.3, "22:00": 0.2}}      the same every day, from each time on
#   {file: meter.csv, column: import, unit: kWh}  a file, relative to this one
tariff:  # in any currency
  import_per_kwh: {by_clock: {"06:00": 0.26, "17:00": 0.34, "22:00": 0.18}}
  export_per_kwh: 0.08
  network_fee_per_kwh: 0.05  # on all that a member draws, from neighbours too
  # peak: {threshold_kw: 10, extra_per_kwh: 0.15}

grid:  # the community's connection
  import_limit_kw: 20
  export_limit_kw: 10

market:
  mechanism: admm  # the pool; compare it with central, alone and rule_based
  gap: 0.001       # how near the optimum each plan is proven to be

members:
  - name: solar-home
    kind: household
    devices:
      - type: load  # demand that does not move
        power_kw: {by_clock: {"06:30": 0.9, "08:30": 0.3, "17:30": 1.4, "22:30": 0.2}}
      - type: pv  # the power available; it may be curtailed
        power_kw: {by_clock: {"07:00": 1.5, "09:00": 4.5, "11:00": 7, "15:00": 4.5, "17:00": 1.5, "19:00": 0}}
      - type: battery  # powers are on the AC side
        capacity_kwh: 10
        min_kwh: 1
        initial_kwh: 4  # the run ends with at least this much
        charge_kw: 5
        discharge_kw: 5
        charge_efficiency: 0.95
        discharge_efficiency: 0.95
        self_discharge_per_h: 0.0001
        wear_per_kwh: 0.03  # for each kWh discharged

  - name: family-home
    kind: household
    devices:
      - type: load
        power_kw: {by_clock: {"06:00": 1.1, "08:00": 0.5, "17:00": 1.8, "23:00": 0.3}}
      - type: water_heater
        volume_l: 200
        power_kw: 3
        min_c: 45
        max_c: 75
        initial_c: 60
        ambient_c: 18
        loss_w_per_k: 1.5
        draw_kw: {by_clock: {"07:00": 5, "07:30": 0, "20:00": 6, "20:30": 0}}  # heat drawn as hot water

  - name: family-car
    kind: ev
    home: family-home  # behind that meter; without this line it has its own
    devices:
      - type: ev_battery
        capacity_kwh: 60
        min_kwh: 10
        initial_kwh: 35
        charge_kw: 11
        discharge_kw: 5  # vehicle-to-grid; 0 turns it off
        charge_efficiency: 0.92
        discharge_efficiency: 0.92
        wear_per_kwh: 0.05
        trips:  # or give the series `plugged` and `driving_kw`
          - {leave: "07:45", back: "17:30", energy_kwh: 9, days: [weekdays]}

  - name: school
    kind: school
    devices:
      - type: load
        power_kw:
          by_clock: {"07:30": 6, "14:00": 2.5, "17:00": 0.8}
          on: {weekend: {"00:00": 0.8}}

  - name: guest-house
    kind: business
    devices:
      - {type: shiftable_load, power_kw: 0.3, max_delay: 2h, delay_per_kwh_h: 0.02}
      - {type: curtailable_load, power_kw: 0.2, value_per_kwh: 0.40}
      - {type: pump, power_kw: 1, rate_l_per_h: 900, max_l: 1500, water_l_per_h: 60}
      - {type: room, power_kw: 2, cop: 3.2, loss_w_per_k: 120, time_constant_h: 40, outdoor_c: 10, min_c: 20, max_c: 23}
      - type: sauna
        power_kw: 6
        loss_w_per_k: 50
        time_constant_h: 1
        outdoor_c: 10
        in_use: {by_clock: {"19:00": 1, "20:00": 0}}
        min_c: 70
        max_c: 90

  - name: flat
    heat_network: block  # members with the same name here share their heat
    devices:
      - type: heat_demand
        heat_kw: {by_clock: {"06:00": 4, "09:00": 1, "18:00": 3, "23:00": 0.5}}
        backup_per_kwh: 0.16  # what its heat would cost without the network
      - type: appliance  # runs once in each window, without a break
        power_kw: [1.8, 0.2, 1.8, 0.2]  # each for an equal part of the duration
        duration: 2h
        earliest_start: "20:00"
        latest_finish: "07:00"

  - name: block-plant
    kind: plant
    heat_network: block
    devices:
      - {type: boiler, heat_kw: 6, efficiency: 0.9, fuel_per_kwh: 0.1}
      - {type: chp, power_kw: 1, efficiency: 0.3, heat_to_power: 2, fuel_per_kwh: 0.1, ramp_kw_per_h: 2}
      - {type: heat_pump, power_kw: 1, cop: 3}
      - {type: heat_store, capacity_kwh: 8, charge_kw: 4, self_discharge_per_h: 0.005}
      - {type: heat_dump, heat_kw: 2}
      - {type: wind, rated_kw: 2, speed_m_per_s: {by_clock: {"04:00": 5, "13:00": 8}}}

# A member can be just the two registers of a meter. Each meter then has its own supplier, and a `sharing` block can
# allocate energy between them by a legal rule: see `wattpool new --from austria`.
#  - {name: shop, tariff: {import_per_kwh: 0.21}, devices: [{type: meter, draw_kw: 2, feed_kw: 0}]}

# Members can also be drawn from published profiles, beside those above or in their place.
# Raise the grid's limits to suit.
# population: {households: 10, pv_share: 0.6, battery_share: 0.5, ev_share: 0.3}
