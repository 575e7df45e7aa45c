# A heated room in January, on synthetic series.
version: 1
name: Heated room
timezone: Asia/Tokyo
currency: JPY
step: 1h
horizon: 24h
period: {start: 2026-01-12, end: 2026-01-19}
series:
  outdoor: {type: synthetic, profile: outdoor}
  spot: {type: synthetic, profile: spot, mean: 15, published_at: "10:30"}
tariff: {type: market, price: spot, tax_rate: 0.1, adder_per_kwh: 12}
devices:
  grid: {type: grid}
  living: {type: room, outdoor: outdoor}
