# The keys of a driver file that this release added.
version: 1
title: An inverter
devices: [battery]
min_write_interval: 10s
forgets: true
entities:
  mode: {description: The work mode., domains: [select]}
  power: {description: The forced power., domains: [number], unit: kW, restore: true, max: 5, step: 0.25}
  remote: {description: Remote control., optional: true, comes_and_goes: true}
  voltage: {description: The battery's voltage., optional: true, unit: V, gives: volts}
  floor: {description: The lowest charge., optional: true, default: mode#floor}
  current:
    description: The charging current.
    optional: true
    unit: A
    least_amperes: 2
    set_by: {call: inverter.set_current, key: amperes, data: {device_id: $device_id}}
options:
  device_id: {description: The id of its device., default: none}
modes:
  auto:
    steps: [{set: mode, to: auto}]
  hold:
    steps: [{set: mode, to: hold}]
  charge:
    phases: 1
    capped_by: power
    steps: [{set: power, to: $power_kw}, {set: mode, to: charge}]
  discharge:
    needs: [remote]
    steps: [{set: power, to: $power_kw, negate: true}, {set: mode, to: discharge}]
fallbacks:
  discharge: auto
  follow: auto
  cover_load: auto
  track: auto
  store_surplus: [hold, auto]
recognise:
  integration: inverter
  model: Hybrid
  entities: {mode: select.work_mode, power: number.*_power}
  readings:
    soc: sensor.soc
    power: {key: sensor.battery_power, unit: W, invert: true}
    available: {key: sensor.status, true_when: [running]}
  ratings: {charge_kw: {key: number.*_power, attribute: max}}
  device_id: sensor.soc
