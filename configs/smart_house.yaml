# The study's house: solar panels, a battery, a fuel cell, a tank and a boiler. Its series are synthetic.
# See docs/smart-house.md.
#   ems plan configs/smart_house.yaml
#   ems simulate configs/smart_house.yaml --compare --out run
version: 1
name: Smart house
timezone: Asia/Tokyo
currency: JPY
step: 1h
horizon: 24h
period: {start: 2026-10-20, end: 2026-11-03}

series:
  load: {type: synthetic, profile: home, mean: 0.6}
  hot_water: {type: synthetic, profile: hot_water, mean: 0.5}   # kW of heat: 12 kWh a day
  sun: {type: synthetic, profile: sun}

tariff:
  type: time_of_use
  per_kwh: 29.1
  periods:
    - {from: "23:00", to: "07:00", per_kwh: 13.7}
    - {from: "13:00", to: "16:00", per_kwh: 58}
  export_per_kwh: 31
  gas_per_kwh: 8

devices:
  grid: {type: grid, import_limit_kw: 10, export: pv_only}
  house: {type: load, power: load}
  taps: {type: heat_load, heat: hot_water}
  roof: {type: pv, irradiance: sun, peak_kw: 4}
  battery:
    type: battery
    capacity_kwh: 5
    charge_kw: 1
    discharge_kw: 1
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    # min_power_kw: 0.2   # least power while charging or discharging
  cell:
    type: fuel_cell       # by default 0.78 to 1.99 kW of gas, for 0.27 to 0.73 kW of electricity
    start_cost: 10
    # min_run: 3h
    # min_rest: 2h
    # max_starts_per_day: 1
  tank: {type: heat_tank, capacity_kwh: 10.467}
  boiler: {type: boiler, efficiency: 0.889}

controller: {type: mpc}   # the study's repeating day is {type: optimal, cyclic: true} on a period of one day
