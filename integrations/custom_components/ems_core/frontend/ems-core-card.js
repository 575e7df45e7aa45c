// The dashboard card: `type: custom:ems-core-card`. It hosts the library's panel, which is served beside it.
import { element, makeKit } from "./kit.js";

const STYLE = `
  :host {
    --ink: var(--primary-text-color); --soft: var(--secondary-text-color); --line: var(--divider-color);
    --card: var(--card-background-color); --accent: var(--primary-color); --on-accent: var(--text-primary-color);
    --warn: var(--warning-color); --bad: var(--error-color);
  }
  ha-card { padding: 12px; display: grid; gap: 12px; grid-template-columns: minmax(0, 1fr); }
  h1 { margin: 0 4px; font-size: 1.4em; font-weight: 400; overflow-wrap: anywhere; }
  #view .panel > .box, #view .tile, #view .device { padding: 12px 4px 0; border-width: 1px 0 0; border-radius: 0; background: none; }
`;
const beside = (name) => new URL(name, import.meta.url).href;
const catalogues = {};
const catalogueOf = (language) =>
  (catalogues[language] ??= fetch(beside(`words.json?${new URLSearchParams({ lang: language })}`)).then((response) => response.json()));

class EmsCoreCard extends HTMLElement {
  #config = {};
  #data = {};
  #hass;
  #subscription;
  #panel;

  static getStubConfig() {
    return {};
  }

  static async getConfigForm() {
    const { say } = makeKit(await catalogueOf(document.documentElement.lang));
    const labels = { entry_id: say("Site"), title: say("Title"), hide_figure: say("Hide the chart") };
    return {
      schema: [
        { name: "entry_id", selector: { config_entry: { integration: "ems_core" } } },
        { name: "title", selector: { text: {} } },
        { name: "hide_figure", selector: { boolean: {} } },
      ],
      computeLabel: ({ name }) => labels[name],
    };
  }

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).append(
      ...["panel.css", "timeline.css"].map((name) => element("link", { rel: "stylesheet", href: beside(name) })),
      element("style", {}, STYLE),
      element("ha-card", {}, element("h1", { id: "title" }), element("p", { id: "note", className: "soft" }), element("div", { id: "view" })));
  }

  setConfig(config) {
    this.#config = config;
    this.#subscribe();
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (before?.language !== hass.language) this.#subscribe();
    else if (before.themes !== hass.themes) requestAnimationFrame(() => this.#panel?.redraw());
  }

  getCardSize() {
    return 20;
  }

  getGridOptions() {
    return { columns: "full", min_columns: 9 };
  }

  connectedCallback() {
    this.#subscribe();
  }

  disconnectedCallback() {
    this.#subscribe();
  }

  #part(id) {
    return this.shadowRoot.getElementById(id);
  }

  // The connection's own resubscription gives up if a restarted server has not loaded the integration yet.
  #subscribe = () => {
    this.#subscription?.();
    this.#subscription = undefined;
    if (!this.isConnected || !this.#hass) return;
    const { connection, language } = this.#hass, opened = this.#open(language);
    const message = { type: "ems_core/subscribe", language, entry_id: this.#config.entry_id || undefined, with_plan: false };
    let live = true, retry, end;
    const receive = async (event) => {
      const { panel, say } = await opened;
      if (!live) return;
      const { status } = Object.assign(this.#data, event);
      this.#part("title").textContent = this.#config.title ?? status?.site ?? "EMS Core";
      Object.assign(this.#part("note"), { textContent: say("EMS Core is not running."), hidden: Boolean(status) });
      this.#part("view").hidden = !status;
      this.#panel = panel;
      if (status) panel.show(status);
    };
    const dropped = () => { end = undefined; };
    connection.subscribeMessage(receive, message, { resubscribe: false }).then(
      (unsubscribe) => (live ? (end = unsubscribe) : unsubscribe()),
      () => {
        receive({ status: null });
        if (live) retry = setTimeout(this.#subscribe, 5000);
      });
    connection.addEventListener("ready", this.#reconnected);
    connection.addEventListener("disconnected", dropped);
    this.#subscription = () => {
      live = false;
      clearTimeout(retry);
      connection.removeEventListener("ready", this.#reconnected);
      connection.removeEventListener("disconnected", dropped);
      end?.().catch(() => {});
    };
  };

  #reconnected = () => setTimeout(this.#subscribe);

  // Changes go through Home Assistant's actions, so that its permissions and its logbook apply.
  async #open(wanted) {
    const [{ Panel }, { language, words }] = await Promise.all([import("./panel.js"), catalogueOf(wanted)]);
    const site = () => ({ config_entry_id: this.#data.entry_id });
    const call = (domain, action, data) => this.#hass.callService(domain, action, data, undefined, false);
    const get = (what, query) => this.#hass.callWS({ type: "ems_core/read", entry_id: this.#data.entry_id, language, what, ...query });
    const host = {
      language, words, get,
      plotly: beside("plotly.js"),
      hideChart: this.#config.hide_figure,
      csv: (query) => get("savings.csv", query),
      setMode: (option) => call("select", "select_option", { entity_id: this.#data.entities.mode, option }),
      replan: () => call("button", "press", { entity_id: this.#data.entities.replan }),
      testAlert: () => call("button", "press", { entity_id: this.#data.entities.test_alert }),
      override: ({ soc, ...request }) => call("ems_core", "override", { ...site(), ...request, ...(soc != null && { charge: 100 * soc }) }),
      cancel: (id) => call("ems_core", "cancel_override", { ...site(), id }),
    };
    return { panel: new Panel(this.#part("view"), host), say: makeKit({ language, words }).say };
  }
}

// The frontend replaces the registry of elements while it starts, and would lose one that was defined before.
customElements.whenDefined("home-assistant").then(() => {
  if (customElements.get("ems-core-card")) return;
  customElements.define("ems-core-card", EmsCoreCard);
  (window.customCards ??= []).push({
    type: "ems-core-card",
    name: "EMS Core",
    description: "The plan, prices and reasons. / 計画、価格、その理由。",
    preview: true,
  });
});
