# The types of device and the keys that this release added, in a site that can be replayed.
version: 1
name: Hus ved fjorden
timezone: Europe/Oslo
currency: NOK
step: 1h
horizon: 12h
period: {start: 2026-11-02T06:00, end: 2026-11-02T12:00}

series:
  kitchen: {type: synthetic, profile: home, mean: 0.6}
  shed: {type: synthetic, profile: home, mean: 0.05, seed: 1}
  load: {type: sum, add: [kitchen], subtract: [shed]}
  taps: {type: synthetic, profile: hot_water, mean: 0.4}
  sun: {type: synthetic, profile: sun}
  outdoor: {type: synthetic, profile: outdoor}

tariff:
  type: flat
  per_kwh: 1.2
  export_per_kwh: 0.5
  export_share: 0.9
  export_fee_per_kwh: 0.02
  dated_adders: [{name: levy, since: 2026-10-01, per_kwh: 0.1}]
  periods:
    - {from: "06:00", to: "09:00", clock: standard, since: 2026-10-01, until: 2027-04-01, adder_per_kwh: 0.6,
       export_per_kwh: 0.7}
    - {since: 2026-11-01, fixed_per_day: 5}
  demand: {interval: 1h, peaks: 3, steps: [{up_to_kw: 5, per_month: 220}, {per_month: 360}]}

devices:
  grid: {type: grid, import_limit_a: 25, volts: 230, phases: 3}
  house: {type: load, power: load}
  roof: {type: pv, irradiance: sun, peak_kw: 6}
  battery:
    type: battery
    capacity_kwh: 10
    charge_kw: 4
    discharge_kw: 4
    taper_from_soc: 0.9
    taper_to_kw: 0.5
    full_every: 14d
    reserves: [{start: 2026-11-02T10:00, end: 2026-11-03T12:00, soc: 0.6}]
  inverter: {type: inverter, ac_kw: 5, devices: [roof, battery]}
  cylinder:
    type: water_heater
    litres: 300
    power_kw: 0.8
    heat_kw: 2.5
    temperature_c: 60
    outdoor: outdoor
    cop_at_c: 7
    cop_per_k: 0.06
    cold_c: 8
    usable_c: 42
    loss_per_day: 0.12
    draw: taps
    initial_fill: 0.6
    reheat_below: 0.25
    full_every: 7d
    min_run: 15min
    night_from: "23:00"
    night_to: "06:00"
  rooms:
    type: hvac
    power_kw: 2
    floor_m2: 90
    outdoor: outdoor
    sun: sun
    does: both
    min_c: 20
    max_c: 25
    schedule: [{from: "23:00", to: "06:00", min_c: 17, max_c: 27, days: [weekdays], months: [11, 12]}]
    shift_k: 1.5
    recovery_k_per_h: 1.5
    cop: 3.8
    cool_cop: 3.4
    cop_per_k: 0.08
    changeover_c: 17
    trusted: true
    initial_c: 21
    loss_kw_per_k: 0.12
    air_kwh_per_k: 0.8
    mass_kwh_per_k: 4
    coupling_kw_per_k: 0.8
    solar_m2: 2.5
    gains_kw: 0.3
    replay: {loss_kw_per_k: 0.13}
  car:
    type: ev
    capacity_kwh: 60
    charge_kw: 11
    min_charge_kw: 1.4
    phase_switching: true
    from_battery: false
    routine: [{days: weekdays, leaves: "08:00", returns: "17:00", uses_kwh: 8}]
  washer:
    {type: appliance, power_kw: 0.8, runs_for: 2h, on_demand: true, loaded_at: [2026-11-02T07:00],
     finish_by: 2026-11-02T11:00, pause_at_plug: true, idle_kw: 0.01}

controller: {type: mpc}
