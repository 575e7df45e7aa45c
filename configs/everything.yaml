# PV, battery, fuel cell, tank, heat pump, freezer and car under one controller. Its series are synthetic.
version: 1
name: A house with everything
timezone: Asia/Tokyo
currency: JPY
step: 1h
horizon: 24h
period: {start: 2026-11-02, end: 2026-11-09}

series:
  load: {type: synthetic, profile: home, mean: 0.6}
  hot_water: {type: synthetic, profile: hot_water, mean: 0.5}
  sun: {type: synthetic, profile: sun}
  outdoor: {type: synthetic, profile: outdoor}
  spot: {type: synthetic, profile: spot, mean: 15, published_at: "10:30"}

tariff: {type: market, price: spot, loss_rate: 0.069, tax_rate: 0.1, adder_per_kwh: 15, export_per_kwh: 8.5, gas_per_kwh: 13}

devices:
  grid: {type: grid, import_limit_kw: 8, export: pv_only}
  house: {type: load, power: load}
  taps: {type: heat_load, heat: hot_water}
  roof: {type: pv, irradiance: sun, peak_kw: 5}
  battery: {type: battery, capacity_kwh: 7, charge_kw: 3, discharge_kw: 3, min_soc: 0.1, initial_soc: 0.5}
  cell: {type: fuel_cell, start_cost: 10}
  tank: {type: heat_tank, capacity_kwh: 21.5, initial_kwh: 12, loss_per_day: 0.08}
  ecocute: {type: heat_pump, heat_kw: 4.5, outdoor: outdoor, cop: 3}
  freezer:
    type: freezer
    power_kw: 0.12
    cooling: {settles_c: -35, time_constant: 12h}
    warming: {settles_c: 18, time_constant: 60h}
    max_c: -18
    min_c: -26
  car:
    type: ev
    capacity_kwh: 40
    charge_kw: 3
    discharge_kw: 3
    wear_per_kwh: 3
    reserve_soc: 0.3
    target_soc: 0.7
    initial_soc: 0.6
    routine: [{days: weekdays, leaves: "08:00", returns: "18:00", uses_kwh: 7}]

controller: {type: mpc}
