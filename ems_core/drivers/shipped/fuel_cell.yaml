version: 1
title: A fuel cell
notes: Also suits an ECHONET Lite fuel cell's generation switch. Without `output` it sets its own power.
devices: [fuel_cell]
tried_on_hardware: false
confirm_within: 5min
entities:
  switch: {description: The switch that asks for generation., domains: [switch, input_boolean], restore: true}
  output: {description: The electric output to run at., domains: [number, input_number], optional: true, restore: true}
modes:
  auto: {}
  "on":
    steps: [{set: output, to: $output_kw}, {set: switch, to: "on"}]
  "off":
    steps: [{set: switch, to: "off"}]
