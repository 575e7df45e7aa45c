blueprint:
  name: EMS Core freezer watchdog / 冷凍庫の見守り
  description: >-
    Turns a freezer back on if EMS Core falls silent while it is off.
    EMS Core が応答しなくなったとき、停止中の冷凍庫の電源を入れ直します。
  domain: automation
  input:
    planned_mode:
      name: The freezer's planned mode / 冷凍庫の計画モード
      selector:
        entity:
          filter: {integration: ems_core, domain: sensor, device_class: enum}
    plug:
      name: The freezer's switch / 冷凍庫のスイッチ
      selector:
        entity:
          filter: {domain: [switch, input_boolean]}
    minutes:
      name: Longest silence / 無応答の許容時間
      default: 5
      selector:
        number: {min: 2, max: 60, unit_of_measurement: min}

variables:
  planned_mode: !input planned_mode
  minutes: !input minutes

triggers:
  - trigger: time_pattern
    minutes: "*"

conditions:
  - condition: state
    entity_id: !input plug
    state: "off"
  # EMS Core reports the sensor at every check, changed or not. Once it is unavailable, nothing does.
  - condition: template
    value_template: >-
      {{ states[planned_mode] is none
         or now() - states[planned_mode].last_reported > timedelta(minutes=minutes) }}

actions:
  - action: homeassistant.turn_on
    target:
      entity_id: !input plug

mode: single
