// The standalone page: it signs in, follows the site's stream of statuses, and hosts the panel.
import { element, makeKit } from "./kit.js";
import { Panel } from "./panel.js";

const $ = (id) => document.getElementById(id);
const SILENCE = 40e3;

const kept = {
  get(key) { try { return localStorage.getItem(`ems-${key}`); } catch { return null; } },
  set(key, value) { try { localStorage.setItem(`ems-${key}`, value); } catch { /* kept for this visit only */ } },
};
let token = kept.get("token") ?? "";
let language, words, say, panel, stream;

async function api(path, query = {}, options = {}) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}?${new URLSearchParams({ ...query, lang: language })}`, { headers, ...options })
    .catch(() => { throw new Error(lost()); });
  if (!response.ok) throw Object.assign(new Error((await response.json()).error), { code: response.status });
  return response;
}
const lost = () => say("No connection to the site. Trying again…");
const post = (path, body) => api(path, {}, { method: "POST", body: JSON.stringify(body) });

const host = {
  plotly: "plotly.js",
  get: async (what, query) => (await api(what, query)).json(),
  csv: async (query) => (await api("savings.csv", query)).text(),
  setMode: (mode) => post("mode", { mode }),
  replan: () => post("replan", {}),
  testAlert: () => post("alerts/test", {}),
  override: (request) => post("overrides", request),
  cancel: (id) => api(`overrides/${encodeURIComponent(id)}`, {}, { method: "DELETE" }),
};

function trouble(text) {
  $("trouble").textContent = text;
  $("trouble").hidden = !text;
}

function show(status) {
  const kit = makeKit({ language, timezone: status.timezone });
  document.title = `${status.site} · EMS Core`;
  $("site").textContent = status.site;
  $("clock").textContent = `${kit.day(status.time)} ${kit.clock(status.time)}`;
  $("simulated").hidden = !status.simulated;
  document.querySelector("main").hidden = false;
  panel.show(status);
}

function connected(live) {
  $("pulse").className = live ? "live" : "";
  if (document.body.classList.contains("lost") || !live) trouble(live ? "" : lost());
  document.body.classList.toggle("lost", !live);
}

async function listen() {
  stream?.abort();
  const own = (stream = new AbortController());
  let watchdog = setTimeout(() => own.abort(), SILENCE);
  try {
    const reader = (await api("events", {}, { signal: own.signal })).body.pipeThrough(new TextDecoderStream()).getReader();
    for (let text = "", read; !(read = await reader.read()).done; ) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => own.abort(), SILENCE);
      const events = (text + read.value).split("\n\n");
      text = events.pop();
      if (!events.length) continue;
      connected(true);
      show(JSON.parse(events.at(-1).slice("data: ".length)));
    }
  } catch (error) {
    if (error.code === 401) return askForToken();
  } finally {
    clearTimeout(watchdog);
  }
  if (stream !== own) return;
  connected(false);
  setTimeout(() => stream === own && listen(), 2000);
}

function askForToken() {
  document.querySelector("main").hidden = true;
  $("login").hidden = false;
  trouble(token && say("That token is not right."));
  $("token").focus();
}

async function speak(wanted) {
  const catalogue = await (await fetch(`words.json?${new URLSearchParams({ lang: wanted })}`)).json();
  ({ language, words } = catalogue);
  ({ say } = makeKit({ language, words }));
  document.documentElement.lang = language;
  $("language").replaceChildren(...catalogue.languages.map((code) =>
    element("option", { value: code, selected: code === language }, new Intl.DisplayNames(code, { type: "language" }).of(code))));
  $("language").setAttribute("aria-label", say("Language"));
  $("simulated").textContent = say("Simulated");
  $("token-label").textContent = say("Access token");
  $("sign-in").textContent = say("Sign in");
  panel = new Panel(document.querySelector("main"), { ...host, language, words });
  listen();
}

$("language").onchange = ({ target }) => {
  kept.set("language", target.value);
  speak(target.value);
};
$("login").onsubmit = (event) => {
  event.preventDefault();
  kept.set("token", (token = $("token").value.trim().replace(/[^ -~]/g, "?")));
  $("login").hidden = true;
  trouble("");
  listen();
};
matchMedia("(prefers-color-scheme: dark)").onchange = () => panel?.redraw();
speak(new URLSearchParams(location.search).get("lang") ?? kept.get("language") ?? navigator.language);
