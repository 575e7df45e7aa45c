version: 1
title: Sungrow SHx hybrid inverter, through mkaiser's Modbus package
notes: Commands are not known to expire.
devices: [battery]
tried_on_hardware: false
confirm_within: 60s
min_change_kw: 0.2
entities:
  ems_mode: {description: The EMS mode select., domains: [select]}
  command: {description: The forced charge and discharge select., domains: [select]}
  power: {description: The forced charge and discharge power., domains: [number], unit: W, restore: true}
modes:
  auto:
    steps: [{set: ems_mode, to: Self-consumption mode (default)}, {set: command, to: Stop (default)}]
  hold:
    steps: [{set: command, to: Stop (default)}, {set: ems_mode, to: Forced mode}]
  charge:
    steps: [{set: power, to: $power_kw}, {set: command, to: Forced charge}, {set: ems_mode, to: Forced mode}]
  discharge:
    steps: [{set: power, to: $power_kw}, {set: command, to: Forced discharge}, {set: ems_mode, to: Forced mode}]
fallbacks:
  follow: auto
  store_surplus: [setpoint, hold]
