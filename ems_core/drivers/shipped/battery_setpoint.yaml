version: 1
title: A battery with one signed set-point
notes: The set-point is positive when charging.
devices: [battery, ev]
tried_on_hardware: false
min_change_kw: 0.1
entities:
  remote: {description: The switch that makes it obey the set-point., domains: [switch, input_boolean]}
  power: {description: The set-point., domains: [number, input_number]}
modes:
  auto:
    steps: [{set: remote, to: "off"}]
  hold:
    steps: [{set: power, to: 0}, {set: remote, to: "on"}]
  setpoint:
    steps: [{set: power, to: $setpoint_kw}, {set: remote, to: "on"}]
fallbacks:
  follow: auto
