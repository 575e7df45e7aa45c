# Ten synthetic houses under the price scenarios of Yasuda's study. This is no site file: see docs/community.md.
#   ems community configs/community.yaml --out run
#   ems community configs/community.yaml --design --score local_balance --out run
version: 1
name: Ten smart houses
site: smart_house.yaml    # a house may name a site file of its own
set:                      # changed in every house
  period: {start: 2026-10-28, end: 2026-10-29}
cyclic: true              # the day repeats

houses:
  house 1: {set: {series.load.seed: 1, series.load.mean: 0.45, series.hot_water.seed: 1, series.hot_water.mean: 0.35, devices.roof.peak_kw: 3}}
  house 2: {set: {series.load.seed: 2, series.load.mean: 0.5, series.hot_water.seed: 2, series.hot_water.mean: 0.55, devices.roof.peak_kw: 4.5}}
  house 3: {set: {series.load.seed: 3, series.load.mean: 0.55, series.hot_water.seed: 3, series.hot_water.mean: 0.4, devices.roof.peak_kw: 3.5}}
  house 4: {set: {series.load.seed: 4, series.load.mean: 0.6, series.hot_water.seed: 4, series.hot_water.mean: 0.5, devices.roof.peak_kw: 4}}
  house 5: {set: {series.load.seed: 5, series.load.mean: 0.65, series.hot_water.seed: 5, series.hot_water.mean: 0.7, devices.roof.peak_kw: 3}}
  house 6: {set: {series.load.seed: 6, series.load.mean: 0.7, series.hot_water.seed: 6, series.hot_water.mean: 0.45, devices.roof.peak_kw: 5}}
  house 7: {set: {series.load.seed: 7, series.load.mean: 0.75, series.hot_water.seed: 7, series.hot_water.mean: 0.6, devices.roof.peak_kw: 3.5}}
  house 8: {set: {series.load.seed: 8, series.load.mean: 0.85, series.hot_water.seed: 8, series.hot_water.mean: 0.5, devices.roof.peak_kw: 4}}
  house 9: {set: {series.load.seed: 9, series.load.mean: 0.95, series.hot_water.seed: 9, series.hot_water.mean: 0.8, devices.roof.peak_kw: 4.5}}
  house 10: {set: {series.load.seed: 10, series.load.mean: 1.1, series.hot_water.seed: 10, series.hot_water.mean: 0.65, devices.roof.peak_kw: 3}}

scenarios:                # the study's table leaves the exact hours of RTP1, RTP3 and RTP6 uncertain
  flat: {per_kwh: 23.8}
  RTP1:
    per_kwh: 23.9
    periods: [{from: "23:00", to: "07:00", per_kwh: 12}, {from: "09:00", to: "16:00", per_kwh: 34.1}]
  RTP2:
    per_kwh: 28.2
    periods: [{from: "23:00", to: "07:00", per_kwh: 12}]
  RTP3:
    per_kwh: 29.1
    periods: [{from: "23:00", to: "07:00", per_kwh: 13.7}, {from: "13:00", to: "16:00", per_kwh: 58}]
  RTP6:
    per_kwh: 20
    periods:
      - {from: "07:00", to: "09:00", per_kwh: 23.8}
      - {from: "09:00", to: "16:00", per_kwh: 15}
      - {from: "16:00", to: "23:00", per_kwh: 35}

design:
  score: local_balance    # or profit, net_consumption, peak
  min_per_kwh: 10
  max_per_kwh: 60
  reference: flat         # the mean bill may not rise above this scenario's
