# The empty household freezer of Mizuno, Mae and Matsuhashi (University of Tokyo), on synthetic prices.
# It warms by 4 K in ten minutes, so it has almost no cold to store: see docs/freezer.md.
version: 1
name: The study's freezer
timezone: Asia/Tokyo
currency: JPY
step: 10min
horizon: 24h
period: {start: 2026-09-24, end: 2026-09-25}

series:
  # The study's day: {type: jepx, area: tokyo}, with the period from 2023-09-24 to 2023-09-25.
  spot: {type: synthetic, profile: spot, mean: 11.6, published_at: "10:30"}

tariff:
  type: market
  price: spot
  loss_rate: 0.039
  tax_rate: 0.1
  adder_per_kwh: 4.75
  fixed_per_day: 3.6987   # the basic charge on 60 W

devices:
  grid: {type: grid, export: none}
  freezer:
    type: freezer
    power_kw: 0.06
    # The study measured dead times of 300s and 200s, and planned without them.
    cooling: {settles_c: -24.7, time_constant: 1910s}
    warming: {settles_c: 17.9, time_constant: 4750s}
    max_c: -15
    initial_c: -15
    min_on: 0s    # as in the study; leave both out for a real compressor
    min_off: 0s
    # switch_every: 2min   # beats the thermostat, at 288 starts a day

controller: {type: optimal}   # or mpc, thermostat, always_on
