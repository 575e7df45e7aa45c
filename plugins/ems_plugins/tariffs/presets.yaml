# Japanese plans, in yen with tax. None was checked against the retailer's own table unless `verified` says so.
# Copy one with `ems presets NAME` and edit it, or override single keys beside `preset:`.
version: 1
presets:
  tepco_juryo_b:
    title: TEPCO 従量電灯B, 30 A
    dated: FY2025
    verified: false
    notes: >-
      The basic charge is 311.75 a month for each 10 A. The adder is the FY2025 renewable surcharge alone;
      add the monthly fuel adjustment to it.
    settings:
      type: tiered
      tiers: [{up_to_kwh: 120, per_kwh: 29.80}, {up_to_kwh: 300, per_kwh: 36.40}, {per_kwh: 40.49}]
      adder_per_kwh: 3.98
      fixed_per_day: 30.748
  tepco_smart_life_s:
    title: TEPCO スマートライフS, 40 A
    dated: FY2025
    verified: false
    notes: >-
      The basic charge is 311.75 a month for each 10 A. The adder is the FY2025 renewable surcharge alone;
      add the monthly fuel adjustment to it.
    settings:
      type: time_of_use
      per_kwh: 35.76
      periods: [{from: "01:00", to: "06:00", per_kwh: 27.86}]
      adder_per_kwh: 3.98
      fixed_per_day: 40.997
  looop_chubu:
    title: Looop market-linked, Chubu, 3 kW
    dated: FY2026
    verified: false
    notes: >-
      The adder is a fee of 7.00, wheeling of 7.91 and the surcharge of 4.18. The fixed charge is
      214.50 + 88.04 a month for each contract kW.
    settings: {type: market, price: spot, loss_rate: 0.071, tax_rate: 0.1, adder_per_kwh: 19.09, fixed_per_day: 29.840}
  market_tokyo:
    title: Market-linked, Tokyo low voltage, 3 kW
    dated: FY2026
    verified: false
    notes: >-
      The adder is wheeling of 6.97 and the surcharge of 4.18; add your retailer's fee. The loss rate is that of FY2022.
      The fixed charge is 230.67 a month for each contract kW.
    settings: {type: market, price: spot, loss_rate: 0.069, tax_rate: 0.1, adder_per_kwh: 11.15, fixed_per_day: 22.751}
  kansai_high_voltage_as:
    title: Kansai 高圧電力AS
    dated: undated, probably outdated
    verified: false
    notes: >-
      The demand charge is for a power factor of 85%; multiply it by (185 − power factor) ÷ 100. Summer is taken as
      July to September. The adder is the FY2026 surcharge alone.
    settings:
      type: time_of_use
      per_kwh: 12.87
      periods: [{months: [7, 8, 9], per_kwh: 13.94}]
      adder_per_kwh: 4.18
      demand: {per_kw_month: 1765.50, basis: ratchet}
