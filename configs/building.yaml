# An office with solar panels and a battery, on a spot tariff with a demand charge. Its series are synthetic.
version: 1
name: Sample building
timezone: Asia/Tokyo
currency: JPY
step: 30min             # as demand is metered; 1h replays faster
horizon: 48h
period: {start: 2026-07-01, end: 2026-07-15}   # give `ems size` a whole year

series:
  # Your own meter:  {type: csv, path: meter.csv, column: load, unit: kW}
  load: {type: synthetic, profile: office, mean: 90}
  sun: {type: synthetic, profile: sun}
  # Real prices, downloaded and cached:  {type: jepx, area: tokyo}
  spot: {type: synthetic, profile: spot, mean: 15, published_at: "10:30"}

tariff:
  type: market          # on a flat tariff:  type: flat, per_kwh: 25.75
  price: spot
  adder_per_kwh: 5.82   # wheeling and the renewable surcharge
  demand:
    per_kw_month: 1850
    basis: ratchet      # each month pays for the highest half hour of itself and the 11 before
    # prior_peak_kw: 180   # a peak, or a contract, that is already being paid for

devices:
  grid:
    type: grid
    export: pv_only
    # import_limit_kw: 180   # the contract power; `mpc` finds a level by itself without one
  building: {type: load, power: load}
  roof:
    type: pv
    irradiance: sun
    peak_kw: 150
    performance_ratio: 0.82     # `ems fit pv` finds yours
  battery:
    type: battery
    capacity_kwh: 600           # `ems size` tries others
    charge_kw: 200
    discharge_kw: 200
    charge_efficiency: 0.97     # `ems fit battery` finds these three
    discharge_efficiency: 0.97
    standby_kw: 0.6
    min_soc: 0.05
    initial_soc: 0.5
    # reserve_soc: 0.3          # kept for outages

controller: {type: mpc}
# controller: {type: load_leveling}                             # the most even import, whatever the prices
# controller: {type: peak_cut, threshold_kw: 150}               # discharge above this; charge only from surplus
# controller: {type: self_consumption, target_import_kw: 100}   # hold import at this level
