get_plan:
  fields:
    config_entry_id: &site
      selector:
        config_entry: {integration: ems_core}

get_day:
  fields:
    date:
      selector: {date: }
    config_entry_id: *site

get_savings:
  fields:
    by:
      default: day
      selector:
        select: {options: [day, month], translation_key: period}
    config_entry_id: *site

replan:
  fields:
    config_entry_id: *site

override:
  fields:
    device:
      example: Battery
      selector: {text: }
    action:
      required: true
      selector:
        select:
          options: [charge, hold, discharge, departure, boost, run, load, pause, away, storm]
          custom_value: true
          translation_key: override
    for:
      selector:
        duration: {enable_day: true}
    from:
      selector: {datetime: }
    until:
      selector: {datetime: }
    charge:
      selector:
        number: {min: 0, max: 100, mode: box, unit_of_measurement: "%"}
    config_entry_id: *site

cancel_override:
  fields:
    id:
      selector: {text: }
    device:
      selector: {text: }
    config_entry_id: *site

correct_peak:
  fields:
    kw:
      required: true
      selector:
        number: {min: 0, step: any, mode: box, unit_of_measurement: kW}
    month:
      example: 2026-01
      selector: {text: }
    config_entry_id: *site

add_event:
  fields:
    start:
      required: true
      selector: {datetime: }
    end:
      required: true
      selector: {datetime: }
    reward_per_kwh:
      required: true
      selector:
        number: {min: 0, step: any, mode: box}
    baseline_kw:
      required: true
      selector:
        number: {min: 0, step: any, mode: box, unit_of_measurement: kW}
    direction:
      default: down
      selector:
        select: {options: [down, up], translation_key: choice}
    config_entry_id: *site

fit_device:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            - {integration: ems_core, model: freezer}
            - {integration: ems_core, model: battery}
            - {integration: ems_core, model: pv}
    days:
      default: 7
      selector:
        number: {min: 1, max: 60, mode: box}
    apply:
      default: false
      selector: {boolean: }

backtest:
  fields:
    start:
      selector: {date: }
    end:
      selector: {date: }
    config_entry_id: *site

compare_tariffs:
  fields:
    presets:
      example: tepco_smart_life_s
      selector:
        text: {multiple: true}
    tariffs:
      example: "fixed: {type: flat, per_kwh: 31}"
      selector: {object: }
    start:
      selector: {date: }
    end:
      selector: {date: }
    config_entry_id: *site

export_site:
  fields:
    config_entry_id: *site
