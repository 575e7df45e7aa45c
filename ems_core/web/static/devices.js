// The headline figures, and what each device is doing now.

// A plugin's own mode is shown by its name.
const modeNames = (say) => ({
  auto: say("Own control"),
  follow: say("Store solar, power the home"),
  hold: say("Hold"),
  charge: say("Charge"),
  discharge: say("Discharge"),
  store_surplus: say("Store solar only"),
  cover_load: say("Power the home only"),
  track: say("Keep import steady"),
  limit: say("Limit output"),
  no_export: say("Sell nothing"),
  on: say("On"),
  off: say("Off"),
  heat: say("Heat"),
  cool: say("Cool"),
});

export function modeChip(kit, mode, applied) {
  const names = modeNames(kit.say), name = Object.hasOwn(names, mode) ? names[mode] : mode.replaceAll("_", " ");
  return kit.element("span", "chip", name, !applied && ` · ${kit.say("not sent")}`);
}

const amount = (kit, value, unit) => kit.element("p", "amount", value, kit.element("small", {}, unit));
const joined = (...parts) => parts.filter(Boolean).join(" · ");

function savingsTile(kit, status, tile) {
  const { say, money } = kit, worse = status.worse_service.join("; ");
  if (status.mode === "observe") {
    return tile("savings", say("Would have saved"), money(status.would_have_saved), status.currency, say("An estimate, while observing"));
  }
  const since = status.since && say("Against own rules, since {day}", { day: kit.day(status.since) });
  const stored = Math.abs(status.stored_ahead_kwh) >= 0.5 && say("counting {money} in stored energy", { money: money(status.stored_value) });
  const note = worse ? say("But with drawbacks: {what}", { what: worse }) : joined(since, stored);
  const made = tile("savings", say("Saved so far"), money(status.savings), status.currency, note);
  made.classList.toggle("good", status.savings > 0 && !worse);
  return made;
}

export function tiles(kit, status, overview) {
  const { element, say, number, price } = kit, { currency, grid_kw: grid } = status;
  const tile = (id, label, value, unit, note) =>
    element("div", { id, className: "box tile" }, element("p", "soft", label), amount(kit, value, unit), element("p", "soft", note || ""));
  const flow = status.grid_down ? say("Outage") : grid > 0.005 ? say("Buying") : grid < -0.005 ? say("Selling") : say("Grid");
  const prices = joined(say("Next {price}", { price: price(status.next_price) }), status.export_price && say("selling {price}", { price: price(status.export_price) }));
  const hours = overview && Math.round(overview.prices.length * overview.step_seconds / 3600);
  return [
    tile("price", say("Price now"), price(status.price), `${currency}/kWh`, prices),
    tile("grid", flow, number(grid && Math.abs(grid)), "kW", status.peak_kw != null && say("Peak {kw} kW", { kw: number(status.peak_kw) })),
    savingsTile(kit, status, tile),
    tile("expected", say("Expected cost"), kit.money(status.expected_cost), currency, hours && say("Over the next {hours} h", { hours })),
  ];
}

export function deviceState(kit, status, name) {
  const { element, say, number } = kit, device = status.devices[name], { ava: availability, to_add_kwh: toAdd } = device.figures;
  const isNominal = toAdd != null; // a car with no charge sensor has no level worth showing
  const isGuessed = device.level != null && [device.readings.soc, device.readings.temperature].includes(null);
  return [
    element("div", "heading", element("h3", {}, kit.swatch(device.colour), name),
      device.controllable && modeChip(kit, device.mode, device.applied || status.mode === "off")),
    element("div", "amounts",
      device.power_kw != null && amount(kit, number(device.power_kw), "kW"),
      isNominal && device.level != null && amount(kit, number(toAdd, 1), say("kWh to add")),
      !isNominal && device.percent != null && amount(kit, number(device.percent, 0), "%"),
      !isNominal && device.level != null && amount(kit, number(device.level, 1), device.level_unit)),
    isGuessed && element("p", "soft guessed", say("This level is only an estimate, as its sensor gives no value.")),
    device.controllable && element("p", "reason", device.reason),
    availability != null && element("p", "soft", say("Powered for {share}% of the time", { share: number(100 * availability, 0) })),
  ].filter(Boolean);
}
