# A home whose meter, solar panels, battery, car and prices are all reached over MQTT. See docs/mqtt.md.
version: 1
name: MQTT home
timezone: Europe/Berlin
currency: EUR
latitude: 52.5
longitude: 13.4
step: 15min
horizon: 24h

series:
  # A broker keeps no history, so the site records these two from its readings.
  load: {type: measured}
  solar: {type: measured}
  spot: {type: mqtt, topic: home/prices, unit: EUR/MWh}

tariff:
  type: market
  price: spot
  tax_rate: 0.19          # on the market price
  adder_per_kwh: 0.18     # grid fees and levies, with their tax
  export_per_kwh: 0.08

devices:
  grid: {type: grid, import_limit_kw: 11, export: pv_only}
  house: {type: load, power: load}
  roof: {type: pv, power: solar, curtailable: false}
  battery: {type: battery, capacity_kwh: 10, charge_kw: 3, discharge_kw: 3, min_soc: 0.1}
  car:
    type: ev
    capacity_kwh: 50
    charge_kw: 3.7        # 16 A on one phase
    min_charge_kw: 1.4    # 6 A
    target_soc: 0.7
    routine:
      - {days: weekdays, leaves: "07:30", returns: "18:00", uses_kwh: 8}

runtime:
  links:
    broker:
      type: mqtt
      host: 127.0.0.1
      # username: ems
      # password: {file: mqtt-password}
  devices:
    # The house has no sensor: its load is what the grid's meter shows beyond the other three devices.
    grid:
      readings:
        power: {address: home/meter#power, unit: W}       # positive while importing
    roof:
      readings:
        power: {address: home/solar#power, unit: W}
    battery:
      readings:
        soc: {address: home/battery#soc, unit: "%"}
        power: {address: home/battery#power, unit: W}     # positive while charging
      driver:
        type: battery
        entities:
          mode: {write: home/battery/set/mode, read: home/battery#mode}
          power: {write: home/battery/set/power, read: home/battery#setpoint, unit: W, min: 0, max: 3000, step: 10}
    car:
      readings:
        soc: {address: home/charger#soc, unit: "%"}
        plugged_in: home/charger#plugged_in
        power: {address: home/charger#power, unit: W}
      driver:
        type: ev_charger
        entities:
          switch: {write: home/charger/set/switch, read: home/charger#switch}
          current: {write: home/charger/set/current, read: home/charger#current, unit: A, min: 6, max: 16, step: 1}
        options: {volts: 230, phases: 1}
