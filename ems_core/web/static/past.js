// What happened on a past day, the savings by day and month, and the alerts that there have been.
import { Chart } from "./chart.js";
import { modeChip } from "./devices.js";
import { timeline } from "./timeline.js";

const DAY = 86400e3, MOST_DECISIONS = 100, RECENT_PERIODS = 14;
const shifted = (date, days) => new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);

function energyTable(kit, rows) {
  const { say, number } = kit;
  const what = ({ role, flow }) => {
    const drawing = flow === "draws";
    if (role === "grid") return drawing ? say("sold") : say("bought");
    if (role === "battery" || role === "car") return drawing ? say("charged") : say("gave");
    return drawing ? say("used") : say("generated");
  };
  return kit.table(["kWh", say("Planned or forecast"), say("Happened")], rows.map((row) =>
    [[kit.swatch(row.colour), `${row.device} `, kit.element("span", "soft", what(row))], number(row.planned_kwh, 1), number(row.kwh, 1)]), "numbers");
}

function decisionList(kit, decisions) {
  const { element } = kit;
  return element("details", {}, element("summary", {}, kit.say("Decisions")), element("ol", "events", decisions.slice(0, MOST_DECISIONS).map((each) =>
    element("li", {}, element("time", {}, kit.clock(each.time)), element("span", {}, element("b", {}, `${each.device} `), modeChip(kit, each.mode, each.applied), ` ${each.reason}`)))));
}

export class DayView {
  #kit;
  #host;
  #today;

  constructor(kit, host, today) {
    const { element, say } = kit;
    [this.#kit, this.#host, this.#today] = [kit, host, today];
    this.date = element("input", { type: "date", "aria-label": say("Day"), onchange: () => this.load() });
    const move = (label, sign, days) => element("button", {
      className: "plain",
      "aria-label": label,
      onclick: () => {
        const date = shifted(this.date.value || today(), days);
        if (date > today() || date < this.date.min) return;
        this.date.value = date;
        this.load();
      },
    }, sign);
    [this.top, this.bottom] = [element("div"), element("div")];
    this.chart = new Chart(element("div", { id: "day-figure", className: "chart" }), host.plotly);
    this.node = element("div", "stack", element("div", "buttons", move(say("The day before"), "‹", -1), this.date, move(say("The day after"), "›", 1)),
      this.top, this.chart.node, this.bottom);
  }

  async load() {
    const kit = this.#kit, date = (this.date.value ||= this.#today()), day = await this.#host.get("day", { date });
    if (date !== this.date.value) return;
    [this.date.min, this.date.max] = [day.first_date, this.#today()];
    const nothing = kit.element("p", "soft", kit.say("Nothing is on record for this day."));
    this.top.replaceChildren(day.happened ? timeline(kit, day.happened, { hours: 25, planned: day.planned }) : nothing);
    this.bottom.replaceChildren(...(day.happened ? [energyTable(kit, day.energy), decisionList(kit, day.decisions)] : []));
    await this.chart.show(day.figure, kit.language);
  }
}

export class SavingsView {
  #kit;
  #host;
  #by = "day";

  constructor(kit, host) {
    const { element, say } = kit;
    [this.#kit, this.#host, this.rows] = [kit, host, element("div", "stack")];
    this.choices = Object.entries({ day: say("By day"), month: say("By month") }).map(([by, label]) =>
      element("button", { "data-by": by, onclick: () => { this.#by = by; this.load(); } }, label));
    const download = element("button", { className: "plain", onclick: () => this.#download() }, say("Download CSV"));
    this.node = element("div", "stack", element("div", "buttons", element("div", { className: "choice", role: "group" }, this.choices), download), this.rows);
  }

  async load() {
    const kit = this.#kit, { element, say, money } = kit, totals = await this.#host.get("savings", { by: this.#by });
    for (const button of this.choices) button.setAttribute("aria-pressed", button.dataset.by === this.#by);
    const estimated = totals.some((row) => row.would_have_saved);
    const headings = [kit.currency, say("Cost"), say("Saved"), ...(estimated ? [say("Would have saved (estimate)")] : [])];
    const rows = totals.map((row) => [row.period, money(row.cost), money(row.saved), ...(estimated ? [money(row.would_have_saved)] : [])]);
    const older = rows.splice(RECENT_PERIODS);
    this.rows.replaceChildren(
      rows.length ? kit.table(headings, rows, "numbers") : element("p", "soft", say("Nothing is on record yet.")),
      ...(older.length ? [element("details", {}, element("summary", {}, say("Earlier")), kit.table(headings, older, "numbers"))] : []),
      element("p", "soft", say("The cost is that of energy, less what export earned. It leaves out standing and demand charges.")));
  }

  async #download() {
    const href = URL.createObjectURL(new Blob([await this.#host.csv({ by: this.#by })], { type: "text/csv" }));
    this.#kit.element("a", { href, download: `savings-by-${this.#by}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60e3);
  }
}

export class AlertsView {
  constructor(kit, host, now) {
    const { element, say } = kit;
    const list = element("ol", "events"), outcome = element("span", { className: "soft", role: "status" });
    const test = async () => {
      outcome.textContent = "…";
      outcome.textContent = await host.testAlert().then(() => say("A test alert has been sent."), (error) => error.message);
    };
    this.node = element("div", "stack", list,
      element("div", "buttons", element("button", { className: "plain", onclick: test }, say("Send a test alert")), outcome));
    this.load = async () => {
      const rows = (await host.get("alerts")).map((alert) => element("li", {},
        element("time", {}, `${kit.when(alert.began, now())}–${alert.ended ? kit.when(alert.ended, alert.began) : say("now")}`),
        element("span", {}, alert.urgent && element("b", "urgent", `⚠ ${say("Urgent")} `), alert.text)));
      list.replaceChildren(...(rows.length ? rows : [element("li", "soft", say("There have been none."))]));
    };
  }
}
