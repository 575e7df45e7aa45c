# A house of the community.
timezone: Asia/Tokyo
step: 1h
tariff: {type: flat, per_kwh: 30}
devices:
  grid: grid
  house: {type: load, power: 1}
  battery: {type: battery, capacity_kwh: 2, charge_kw: 1, discharge_kw: 1}
