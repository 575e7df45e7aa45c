# The site that wrote the databases.
version: 1
name: Test house
timezone: Asia/Tokyo
horizon: 12h
series: {load: measured}
tariff:
  type: time_of_use
  per_kwh: 30
  periods: [{from: "00:00", to: "02:00", per_kwh: 10}, {from: "05:00", to: "22:00", per_kwh: 40}]
devices:
  grid: {type: grid, import_limit_kw: 4, export: none}
  house: {type: load, power: load}
  battery: {type: battery, capacity_kwh: 10, charge_kw: 3, discharge_kw: 3, min_soc: 0.1}
  freezer:
    type: freezer
    power_kw: 0.1
    cooling: {settles_c: -32, time_constant: 6h}
    warming: {settles_c: 20, time_constant: 40h}
    max_c: -18
    min_c: -26
runtime:
  guard_every: 5min
  devices:
    grid: {readings: {power: sensor.grid}}
    house: {readings: {power: sensor.house}}
    battery:
      readings: {soc: sensor.soc, power: sensor.battery}
      driver: {file: inverter.yaml, entities: {mode: select.mode, power: number.power}}
    freezer:
      readings: {temperature: sensor.freezer}
      driver: {type: switch, entities: {switch: switch.plug}}
