// A plan at a glance: a labelled band for each device over the price, and the table of its runs.
// It imports nothing, so that a report can hold it inside one file.
const HOUR = 3600e3;
const MANY_RUNS = 5; // a device with more is summed up in one row
const SMALL_SHARE = 0.04; // of a device's energy; such a run is drawn but not listed
const FIRST_ROWS = 5;
const ARROWS = { draws: "▲", supplies: "▼", away: "" };

function frameOf(overview, hours) {
  const start = Date.parse(overview.start), step = overview.step_seconds * 1000;
  const steps = Math.min(overview.prices.length, Math.ceil(hours * HOUR / step));
  const share = (index) => `${100 * Math.min(Math.max(index, 0), steps) / steps}%`;
  const place = (first, count) => ({ left: share(first), width: share(Math.min(first + count, steps) - Math.max(first, 0)) });
  return { start, step, steps, share, place, time: (index) => start + index * step };
}

function span(kit, frame, run) {
  const [start, end] = [run.first_step, run.first_step + run.steps].map(frame.time);
  return `${kit.when(start, frame.start)}–${end - start < 20 * HOUR ? kit.clock(end) : kit.when(end, start)}`;
}

function band(kit, frame, device, label, overrides) {
  const { element } = kit;
  const runs = device.runs.filter((run) => run.first_step < frame.steps);
  const bars = runs.map((run) => element("span", {
    className: `run ${run.flow}`,
    title: `${span(kit, frame, run)} ${run.what}`,
    style: frame.place(run.first_step, run.steps),
  }, element("b", {}, ARROWS[run.flow]), element("span", {}, run.what)));
  const asked = overrides.filter((each) => each.device === device.name && !each.suspended).map((each) => {
    const [first, end] = [each.from, each.until].map((time) => (Date.parse(time) - frame.start) / frame.step);
    return first < frame.steps && element("span", { className: "asked", title: each.label, style: frame.place(first, end - first) });
  });
  const said = runs.map((run) => `${span(kit, frame, run)} ${run.what}`).join(", ") || kit.say("Idle");
  return element("div", { className: "band", "--tone": device.colour, "data-band": device.name },
    element("p", "label", kit.swatch(device.colour), element("b", {}, device.name), label && element("span", "soft", label)),
    element("div", { className: "lane", role: "img", "aria-label": said }, bars, asked,
      !runs.length && element("span", "idle soft", kit.say("Idle"))));
}

function priceBand(kit, frame, overview) {
  const { element } = kit, prices = overview.prices.slice(0, frame.steps), known = prices.filter((price) => price != null);
  if (!known.length) return null;
  const low = Math.min(...known), high = Math.max(...known), estimated = new Set(overview.estimated);
  const bars = prices.map((price, index) => element("i", {
    className: estimated.has(index) ? "estimated" : "",
    title: `${kit.clock(frame.time(index))} ${kit.price(price)}`,
    style: { height: price == null ? 0 : `${high > low ? 15 + 85 * (price - low) / (high - low) : 50}%` },
  }));
  const range = [...new Set([low, high].map(kit.price))].join(" – ");
  const label = `${range} ${overview.currency}/kWh${overview.estimated[0] < frame.steps ? ` · ${kit.say("hatched: estimated")}` : ""}`;
  return element("div", "band",
    element("p", "label", element("b", {}, kit.say("Price")), element("span", "soft", label)),
    element("div", { className: "prices", role: "img", "aria-label": label }, bars));
}

function timeAxis(kit, frame) {
  const every = frame.steps * frame.step > 30 * HOUR ? 6 : frame.steps * frame.step > 8 * HOUR ? 3 : 1, ticks = [];
  for (let time = Math.ceil(frame.start / (HOUR / 4)) * (HOUR / 4); time < frame.time(frame.steps); time += HOUR / 4) {
    const [hour, minute] = kit.local(time).slice(11).split(":").map(Number);
    if (minute || hour % every) continue;
    const style = { left: frame.share((time - frame.start) / frame.step) };
    ticks.push(kit.element("span", { className: hour % (2 * every) ? "tick minor" : "tick", style }, kit.element("span", {}, kit.clock(time))));
  }
  return kit.element("div", { className: "axis", "aria-hidden": "true" }, ticks);
}

// With `planned`, each device has two bands: what was planned, and what happened.
export function timeline(kit, overview, { hours = 24, overrides = [], planned = null } = {}) {
  const frame = frameOf(overview, hours);
  const bands = overview.devices.flatMap((device) => {
    const foreseen = planned?.devices.find(({ name }) => name === device.name);
    if (!foreseen) return [band(kit, frame, device, "", overrides)];
    return [band(kit, frame, foreseen, kit.say("planned"), []), band(kit, frame, device, kit.say("happened"), [])];
  });
  const down = overview.outage.filter((index) => index < frame.steps);
  const runs = down.filter((index, at) => down[at - 1] !== index - 1).map((first) => {
    let steps = 1;
    while (down.includes(first + steps)) steps += 1;
    return { first_step: first, steps, flow: "away", what: kit.say("Outage") };
  });
  const outage = runs.length > 0 && band(kit, frame, { name: kit.say("Outage"), colour: "#d44034", runs }, "", []);
  const key = kit.element("p", "key soft", `${ARROWS.draws} ${kit.say("takes power")}  ${ARROWS.supplies} ${kit.say("gives power")}`);
  return kit.element("div", "timeline", bands.length > 0 && key, outage, bands, priceBand(kit, frame, overview), timeAxis(kit, frame));
}

function listed(kit, frame, device) {
  const runs = device.runs.filter((run) => run.flow !== "away" && run.first_step < frame.steps);
  const sum = (key) => runs.reduce((total, run) => total + (run[key] ?? 0), 0);
  const large = runs.filter((run) => run.kwh >= SMALL_SHARE * sum("kwh"));
  if (runs.length <= MANY_RUNS || runs.some((run) => run.what !== runs[0].what)) return large;
  const [first, last] = [runs[0], runs.at(-1)], what = kit.say("{what}, {count} times", { what: first.what, count: runs.length });
  return [{ ...first, what, why: device.why, steps: last.first_step + last.steps - first.first_step, kwh: sum("kwh"), cost: sum("cost"), level: last.level }];
}

export function runsTable(kit, overview, { hours = 24 } = {}) {
  const { element, say } = kit, frame = frameOf(overview, hours);
  const all = overview.devices
    .flatMap((device) => listed(kit, frame, device).map((run) => ({ device, run })))
    .sort((a, b) => a.run.first_step - b.run.first_step);
  const row = ({ device, run }) => [
    span(kit, frame, run),
    [kit.swatch(device.colour), element("b", {}, device.name), ` ${run.what} `, element("span", "soft", `${kit.number(run.kwh, 1)} kWh`)],
    run.level == null ? "" : `→ ${kit.level(run.level, device.level_unit)}`,
    run.cost == null ? "" : say(run.cost < 0 ? "saves {money}" : "costs {money}", { money: `${kit.money(Math.abs(run.cost))} ${overview.currency}` }),
    run.why,
  ];
  if (!all.length) return element("p", "soft", say("No device needs to run."));
  const headings = [say("When"), say("What"), say("Reaches"), say("Cost"), all.some(({ run }) => run.why) ? say("Why") : ""];
  // Each device's first run stays in view, so that busier devices do not hide when the car charges.
  const later = all.filter(({ device }, at) => at >= FIRST_ROWS && at > all.findIndex((each) => each.device === device));
  const folded = later.length > 1 ? later : [];
  const rows = all.filter((each) => !folded.includes(each)).map(row), rest = folded.map(row);
  return element("div", "runs", kit.table(headings, rows),
    rest.length > 0 && element("details", {}, element("summary", {}, say("{count} more runs", { count: rest.length })), kit.table(headings, rest)));
}
