// Words, numbers, times and elements, for the dashboard, the card and the reports.
// All that comes from the site is put on the page as text, never as markup.

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(typeof properties === "string" ? { className: properties } : properties)) {
    if (key.startsWith("--")) node.style.setProperty(key, value);
    else if (key === "style") Object.assign(node.style, value);
    else if (key.includes("-")) node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function drawn(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

// `words` is a language's catalogue: each English template with its translation.
export function makeKit({ language = "en", words = {}, timezone, currency = "" }) {
  const locale = language === "en" ? "en-GB" : language;
  const format = (parts) => new Intl.DateTimeFormat(locale, { timeZone: timezone, hourCycle: "h23", ...parts });
  const clock = format({ hour: "2-digit", minute: "2-digit" });
  const weekday = format({ weekday: "short" });
  const day = format({ day: "numeric", month: "short" });
  const iso = new Intl.DateTimeFormat("sv", { timeZone: timezone, dateStyle: "short", timeStyle: "short" });
  const cents = /^[A-Z]{3}$/.test(currency) ? new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().maximumFractionDigits : 2;

  function number(value, digits) {
    if (value == null) return "–";
    digits ??= Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 10 ? 1 : 2;
    const style = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    return value.toLocaleString(locale, style).replace("-", "−");
  }

  const local = (time) => iso.format(new Date(time)).replace(" ", "T");
  return {
    element, drawn, language, currency, number, local,
    say: (template, figures = {}) =>
      (Object.hasOwn(words, template) ? words[template] : template).replace(/\{(\w+)\}/g, (_, name) => figures[name]),
    money: (value) => number(value, Math.abs(value) >= 1000 ? 0 : cents),
    price: (value) => number(value, Math.abs(value) < 1 ? 3 : undefined),
    level: (value, unit) => (unit === "%" ? `${number(value, 0)}%` : unit === "+kWh" ? `+${number(value, 1)} kWh` : `${number(value, 1)} ${unit}`),
    clock: (time) => clock.format(new Date(time)),
    day: (time) => day.format(new Date(time)),
    // A time of day, with as much of its date as is needed to tell it from `today`.
    when(time, today) {
      const [date, apart] = [new Date(time), Math.abs(new Date(time) - new Date(today))];
      const prefix = local(time).slice(0, 10) === local(today).slice(0, 10) ? "" : (apart < 6 * 86400e3 ? weekday : day).format(date);
      return `${prefix} ${clock.format(date)}`.trim();
    },
    swatch: (colour) => element("i", { className: "swatch", "--tone": colour }),
    table: (headings, rows, className = "") => element("table", className,
      element("thead", {}, element("tr", {}, headings.map((heading) => element("th", { scope: "col" }, heading)))),
      element("tbody", {}, rows.map((cells) => element("tr", {}, cells.map((cell) => element("td", {}, cell)))))),
  };
}
