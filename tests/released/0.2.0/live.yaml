# The sources and the keys under `runtime` that this release added. It is only read, never run.
version: 1
timezone: Europe/Berlin
currency: EUR

series:
  bought: {type: csv, path: meter.csv, column: net, subtract: [annex], keep: positive, unit: kWh, fill_gaps: like_days}
  sold: {type: csv, path: meter.csv, column: net, keep: negative, unit: kWh, fill_gaps: zero}
  sun: {type: csv, path: weather.epw, column: ghi, typical_year: true}
  load: measured
  retail:
    {type: entity, entity: sensor.price, attribute: [today, tomorrow], start_key: begins, value_key: price.total,
     scale: 0.01, every: 15min}
  spot:
    {type: mqtt, topic: [prices/today, "prices/tomorrow#rows"], unit: EUR/MWh, start_key: begins, value_key: eur,
     every: 1h, link: broker, cache_dir: cache}

tariff: {type: market, price: spot}

devices:
  grid: {type: grid, import_limit_a: 35, volts: 230, phases: 3, metered_import: bought, metered_export: sold}
  house: {type: load, power: load}
  battery: {type: battery, capacity_kwh: 10, charge_kw: 3, discharge_kw: 3}

runtime:
  meter_timeout: 1min
  blind_share: 0.2
  stop_within: 5min
  webhooks: {phone: {url: {env: ALERT_URL}, format: ntfy, token: {file: token.txt}}}
  links:
    hass: {type: home_assistant, url: "http://127.0.0.1:8123", token: {env: MY_TOKEN}}
    broker: {type: mqtt, host: 127.0.0.1}
  devices:
    grid: {link: hass, readings: {power: sensor.grid}}
    battery:
      link: hass
      phases: 1
      pinned: [capacity_kwh]
      readings: {soc: sensor.soc}
      driver:
        file: inverter.yaml
        entities: {mode: select.mode, power: number.power, remote: switch.remote}
        options: {device_id: abc}
