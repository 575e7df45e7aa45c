# Pasted into Home Assistant. The battery is under its reserve, so it charges at any hour.
name: Home
timezone: Europe/Oslo
currency: NOK
step: 1h
horizon: 12h
series: {load: measured}
tariff:
  type: flat
  per_kwh: 1.2
  export_per_kwh: 0.4
  periods: [{from: "06:00", to: "22:00", adder_per_kwh: 0.1}]
  demand: {per_kw_month: 1, interval: 1h, peaks: 3, prior_peak_kw: 15}
devices:
  Grid: {type: grid, import_limit_a: 32, volts: 230, phases: 3}
  House: {type: load, power: load}
  Roof: {type: pv, power: 0.1}
  Battery: {type: battery, capacity_kwh: 10, charge_kw: 3, discharge_kw: 3, reserve_soc: 0.5, taper_from_soc: 0.9}
  Inverter: {type: inverter, ac_kw: 5, devices: [Roof, Battery]}
  Cylinder: {type: water_heater, litres: 200, power_kw: 2}
  Rooms: {type: hvac, power_kw: 2, floor_m2: 90, outdoor: 5}
  Car: {type: ev, capacity_kwh: 40, charge_kw: 6, from_battery: false}
  Washer: {type: appliance, power_kw: 0.5, runs_for: 2h, on_demand: true}
runtime:
  devices:
    Battery:
      readings: {soc: input_number.level}
      driver: {type: battery, entities: {mode: input_select.inverter, power: input_number.watts}}
