# A small, full cold store on a market-linked plan. The store and its prices are synthetic.
version: 1
name: Cold store
timezone: Asia/Tokyo
currency: JPY
step: 30min
horizon: 48h
period: {start: 2026-10-01, end: 2026-10-08}

series:
  # Real prices, downloaded and cached:  {type: jepx, area: tokyo}
  spot: {type: synthetic, profile: spot, mean: 13, published_at: "10:30"}

tariff:
  type: market
  price: spot
  loss_rate: 0.039
  tax_rate: 0.1
  adder_per_kwh: 4.75
  # events:   # see docs/demand-response.md
  #   - {start: 2026-10-05T17:00, end: 2026-10-05T20:00, reward_per_kwh: 40, baseline_kw: 8}

devices:
  grid: {type: grid, export: none}
  store:
    type: freezer
    power_kw: 15
    # From `ems fit freezer`. At -22 °C this one warms by 0.4 K an hour, and cools by 0.6.
    cooling: {settles_c: -40, time_constant: 30h, dead_time: 5min}
    warming: {settles_c: 20, time_constant: 100h, dead_time: 5min}
    max_c: -20
    margin_k: 0.5     # plans and the thermostat stay under -20.5
    min_c: -28
    min_on: 15min
    min_off: 10min
    # replay:         # what no plan knows of
    #   surprises: [{at: 2026-10-02T09:10, rise_k: 3}]

controller: {type: mpc}   # or thermostat, always_on, optimal
