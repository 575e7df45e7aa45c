version: 1
title: A battery with a mode and a power
notes: The options give the select's own word for each mode.
devices: [battery, ev]
tried_on_hardware: false
confirm_within: 60s
min_change_kw: 0.1
entities:
  mode: {description: The select for the operating mode., domains: [select, input_select]}
  power: {description: The power to charge or discharge at., domains: [number, input_number]}
options:
  auto: {description: The mode in which it follows the load by itself., default: auto}
  hold: {description: The mode in which it neither charges nor discharges., default: hold}
  charge: {description: The mode that forces charging., default: charge}
  discharge: {description: The mode that forces discharging., default: discharge}
modes:
  auto:
    steps: [{set: mode, to: $auto}]
  hold:
    steps: [{set: mode, to: $hold}]
  charge:
    below_minimum: hold
    steps: [{set: power, to: $power_kw}, {set: mode, to: $charge}]
  discharge:
    below_minimum: hold
    steps: [{set: power, to: $power_kw}, {set: mode, to: $discharge}]
fallbacks:
  follow: auto
  store_surplus: [setpoint, hold]
