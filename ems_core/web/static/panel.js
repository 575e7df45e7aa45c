// The whole view of a running site, which the dashboard and Home Assistant's card both show.
//
// A host gives it `language`, `words`, the address `plotly`, and functions that return promises:
// get(what, query), csv(query), setMode(mode), replan(), testAlert(), override(request) and cancel(id).
import { Chart } from "./chart.js";
import { deviceState, tiles } from "./devices.js";
import { flow } from "./flow.js";
import { element, makeKit } from "./kit.js";
import { overrideButtons, overrideList } from "./overrides.js";
import { AlertsView, DayView, SavingsView } from "./past.js";
import { runsTable, timeline } from "./timeline.js";

const isNote = ({ kind }) => kind === "note" || kind === "no_history";

export class Panel {
  #root;
  #host;
  #kit;
  #status;
  #overview;
  #parts = {};
  #keys = new WeakMap();
  #fetched;
  #charts = [];
  #awaited = 0;

  constructor(root, host) {
    [this.#root, this.#host] = [root, host];
  }

  show(status) {
    this.#status = status;
    if (this.#changed(this.#root, [status.timezone, status.currency])) this.#build();
    this.#draw();
    this.#catchUp();
  }

  // After a change of colours.
  redraw() {
    for (const chart of this.#charts) chart.draw();
  }

  // A part is built anew only when what it shows has changed, so that the focus and open forms stay.
  #changed(node, shown) {
    const key = JSON.stringify(shown), before = this.#keys.get(node);
    this.#keys.set(node, key);
    return key !== before;
  }

  #fill(node, shown, build) {
    if (this.#changed(node, shown)) node.replaceChildren(...[build()].flat().filter(Boolean));
  }

  #build() {
    const host = this.#host, { timezone, currency } = this.#status;
    const kit = (this.#kit = makeKit({ ...host, timezone, currency })), { say } = kit, parts = (this.#parts = {});
    const part = (id, tag = "div", more = {}, ...children) => (parts[id] = element(tag, { id, ...more }, ...children));
    const modes = Object.entries({ off: say("Off"), observe: say("Observe"), control: say("Control") }).map(([mode, label]) =>
      element("button", { "data-mode": mode, onclick: ({ target }) => this.#act(target, () => host.setMode(mode)) }, label));
    const fold = (id, title, view) => part(id, "details", {
      className: "box",
      ontoggle: () => parts[id].open && view.load?.().catch((error) => this.#complain(error)),
    }, element("summary", {}, title), view.node);
    const now = () => this.#status.time, day = new DayView(kit, host, () => kit.local(now()).slice(0, 10));
    const chart = new Chart(part("figure", "div", { className: "chart" }), host.plotly);
    this.#charts = [chart, day.chart];
    this.#fetched = undefined;
    this.#root.replaceChildren(element("div", "panel",
      element("div", "top", part("modes", "div", { className: "choice", role: "group", "aria-label": say("Mode") }, modes), part("hint", "p", { className: "soft" })),
      part("refusal", "p", { className: "alert attention", role: "alert", hidden: true }),
      part("alerts", "div", { className: "stack", "aria-live": "polite" }),
      fold("limits", "", { node: part("limit-list", "div", { className: "stack" }) }),
      part("tiles", "section"),
      part("overrides", "ul", { className: "box", "aria-label": say("Your overrides") }),
      part("plan", "section", { className: "box" },
        element("div", "heading", element("h2", {}, say("The plan")), part("planned", "span", { className: "soft" }),
          part("replan", "button", { className: "plain", onclick: ({ target }) => this.#actAndPlan(target, host.replan) }, say("Plan again"))),
        part("no-plan", "p", { className: "soft" }, say("There is no plan at the moment.")), part("timeline"), part("runs")),
      fold("chart", say("Chart of the plan"), { node: chart.node, load: () => this.#loadChart() }),
      element("section", "box", element("h2", {}, say("Power now")), part("flow")),
      part("devices", "section"),
      fold("past", say("What happened"), day),
      fold("totals", say("Savings by day and month"), new SavingsView(kit, host)),
      fold("told", say("Alerts of the last two months"), new AlertsView(kit, host, now)),
      fold("notes", say("Notes on the data"), { node: part("note-list", "ul", { className: "stack soft" }) }),
      element("div", { className: "waiting", role: "status" }, part("waiting", "p", { className: "box", hidden: true }, say("A new plan is on its way…")))));
  }

  #draw() {
    const kit = this.#kit, { say } = kit, status = this.#status, parts = this.#parts, overview = status.planned_at && this.#overview;
    for (const button of parts.modes.children) button.setAttribute("aria-pressed", button.dataset.mode === status.mode);
    parts.hint.textContent = {
      off: say("Nothing is planned. Every device is left to its own control."),
      observe: say("Plans are shown, but nothing is sent to the equipment."),
    }[status.mode] ?? "";
    const alerts = status.alerts.filter((alert) => !isNote(alert)).sort((a, b) => b.urgent - a.urgent);
    const banner = ({ urgent, needs_attention: attention, text }) =>
      element("p", `alert ${urgent ? "urgent" : attention ? "attention" : ""}`, urgent && `⚠ ${say("Urgent")}: `, text);
    // An outage breaks many limits at once, and so many banners would bury the plan.
    const limits = alerts.filter(({ kind }) => kind === "limit"), folded = limits.length > 2 ? limits : [];
    const shown = alerts.filter((alert) => !folded.includes(alert));
    this.#fill(parts.alerts, shown, () => shown.map(banner));
    this.#fill(parts["limit-list"], folded, () => folded.map(banner));
    parts.limits.hidden = !folded.length;
    parts.limits.firstChild.textContent = say("Limits that the plan cannot keep: {count}", { count: folded.length });
    const notes = [...status.alerts.filter(isNote).map(({ text }) => text), ...Object.entries(status.fits).map(([name, fit]) => `${name}: ${fit.summary}`)];
    this.#fill(parts["note-list"], notes, () => notes.map((text) => element("li", {}, text)));
    parts.notes.hidden = !notes.length;
    parts.tiles.replaceChildren(...tiles(kit, status, overview));
    this.#fill(parts.overrides, [status.overrides, status.mode], () =>
      overrideList(kit, status, (button, id) => this.#actAndPlan(button, () => this.#host.cancel(id))));

    parts.planned.textContent = status.planned_at ? say("Made at {time}", { time: kit.when(status.planned_at, status.time) }) : "";
    parts.replan.hidden = status.mode === "off";
    parts["no-plan"].hidden = Boolean(status.planned_at);
    parts.chart.hidden = !status.planned_at || Boolean(this.#host.hideChart);
    this.#fill(parts.timeline, [overview, status.overrides], () => overview && timeline(kit, overview, { overrides: status.overrides }));
    this.#fill(parts.runs, overview, () => overview && runsTable(kit, overview));
    parts.flow.replaceChildren(flow(kit, status));
    this.#drawDevices();
  }

  #drawDevices() {
    const kit = this.#kit, status = this.#status, { devices: place } = this.#parts;
    const offersOf = (name) => this.#status.offers.filter(({ device }) => device === name);
    const names = Object.keys(status.devices).filter((name) => {
      const device = status.devices[name];
      return offersOf(name).length || device.level_unit || (device.controllable && (device.mode !== "auto" || device.changes.length));
    });
    const ask = (button, request) => this.#actAndPlan(button, () => this.#host.override(request));
    const buttons = (name) => offersOf(name).length > 0 && overrideButtons(kit, () => offersOf(name), () => this.#status.time, ask);
    this.#fill(place, [names, status.offers.map((offer) => ({ ...offer, usual_end: null }))], () => [
      ...names.map((name) => element("article", { className: "box device", "data-device": name, "aria-label": name }, element("div", "state"), buttons(name))),
      offersOf("").length > 0 && element("article", { id: "site-wide", className: "box device" }, element("h3", {}, kit.say("The whole home")), buttons("")),
    ]);
    names.forEach((name, index) => place.children[index].firstChild.replaceChildren(...deviceState(kit, status, name)));
  }

  // The plan is fetched only when a status says that it has moved on.
  async #catchUp() {
    const { planned_at: made, expected_cost: cost, overrides } = this.#status, version = JSON.stringify([made, cost, overrides]);
    if (!made || version === this.#fetched) return;
    this.#fetched = version;
    try {
      const overview = await this.#host.get("overview");
      if (version !== this.#fetched) return;
      this.#overview = overview;
      this.#draw();
      if (this.#parts.chart.open) await this.#loadChart();
    } catch {
      this.#fetched = undefined; // the next status tries again
    }
  }

  async #loadChart() {
    await this.#charts[0].show(await this.#host.get("figure"), this.#kit.language);
  }

  #complain(error) {
    Object.assign(this.#parts.refusal, { textContent: error?.message ?? "", hidden: !error });
    if (error) this.#parts.refusal.scrollIntoView({ block: "nearest" });
  }

  // These requests are answered once their plan is in force, and on a phone the plan is far from the button.
  async #actAndPlan(button, send) {
    const count = (change) => (this.#parts.waiting.hidden = !(this.#awaited += change) || this.#status.mode === "off");
    count(1);
    return this.#act(button, send).finally(() => count(-1));
  }

  // The button is only marked as busy: disabling it would take the keyboard's focus away.
  async #act(button, send) {
    if (button.ariaBusy === "true") return false;
    button.ariaBusy = "true";
    const error = await send().then(() => null, (failure) => failure);
    button.ariaBusy = "false";
    this.#complain(error);
    return !error;
  }
}
