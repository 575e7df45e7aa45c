# The islanded building of Kimura, Susuki and Ishigame (2020), on synthetic series. See docs/outage.md.
#   ems simulate configs/outage.yaml --out run
#   ems availability configs/outage.yaml --out promise
version: 1
name: Building in an outage
timezone: Asia/Tokyo
currency: JPY
step: 10min
horizon: 1h
period: {start: "2026-10-14T08:00", end: "2026-10-14T18:00"}

series:
  critical: {type: synthetic, profile: office, mean: 0.9}
  lab: {type: synthetic, profile: office, mean: 1.7, seed: 1}
  sun: {type: synthetic, profile: sun}

tariff: {type: flat, per_kwh: 0}

devices:                  # there is no `grid`, so the site is an island
  shelter: {type: load, power: critical}                             # always served
  lab: {type: intermittent_load, power: lab, availability: 0.8}      # served in 80% of the steps or more
  roof: {type: pv, irradiance: sun, peak_kw: 15}
  battery:
    type: battery
    capacity_kwh: 9.6
    charge_kw: 5
    discharge_kw: 5
    charge_efficiency: 1
    discharge_efficiency: 1
    min_soc: 0.07
    initial_soc: 1
  car:
    type: ev
    capacity_kwh: 16
    charge_kw: 4
    discharge_kw: 4
    charge_efficiency: 1
    discharge_efficiency: 1
    min_soc: 0.3
    # reserve_soc: 0.5    # kept for driving, unless the shelter needs it
    initial_soc: 1
    # Plans believe `expected_trips`; the replay plays `trips`.
    expected_trips: [{leaves: "2026-10-14T09:40", returns: "2026-10-14T16:40", return_kwh: 13.28}]
    trips: [{leaves: "2026-10-14T10:30", returns: "2026-10-14T17:10", return_kwh: 11.2}]

controller:
  type: availability
  # study: true           # the study's objective alone, with no reserve beyond the horizon
