# One site after another, for the new keys that the larger ones have no room for.
timezone: Europe/Amsterdam
currency: EUR
tariff:
  type: flat
  per_kwh: 0.3
  net_metering: {over: year, first_month: 4, excess_per_kwh: 0.04}
controller: {type: optimal, value_stored: true}
---
timezone: Europe/Brussels
currency: EUR
tariff:
  type: time_of_use
  per_kwh: 0.3
  periods: [{from: "00:00", to: "05:00", per_kwh: 0.1, up_to_kwh: 200, cap_every: month, beyond_per_kwh: 0.2}]
  demand:
    - {per_kw_month: 4, interval: 15min, min_kw: 2.5}
    - {per_kw_month: 2, from: "16:00", to: "20:00", days: [weekdays], months: [1, 2]}
---
timezone: Asia/Tokyo
tariff: {type: market, price: 12, yearly_surcharge: true}
devices:
  grid: grid
  pump: {type: appliance, power_kw: 0.5, runs_for: 6h, split: true, min_run: 1h, max_starts_per_day: 2}
  van: {type: ev, capacity_kwh: 40, charge_kw: 3, solar_only: true, add_kwh: 8}
  tank: {type: heat_tank, capacity_kwh: 20}
  heater: {type: heat_pump, heat_kw: 4.5, full_every: 10d}
  freezer:
    type: freezer
    power_kw: 0.1
    max_c: -18
    max_off: 3h
    cooling: {settles_c: -32, time_constant: 6h}
    warming: {settles_c: 20, time_constant: 40h}
