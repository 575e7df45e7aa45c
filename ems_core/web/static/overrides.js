// The buttons that ask for overrides, and the list of those that have been asked for.

function form(kit, offers, chosen, now, ask) {
  const { element, say } = kit;
  const field = (label, input) => element("label", {}, element("span", "soft", label), input);
  const action = element("select", { name: "action" }, offers.map((offer) => element("option", { value: offer.action, selected: offer === chosen }, offer.label)));
  const start = element("input", { type: "datetime-local", name: "from" });
  const end = element("input", { type: "datetime-local", name: "until", required: true });
  const soc = element("input", { type: "number", name: "soc", min: 0, max: 100, inputMode: "numeric" });
  const fields = { from: field(say("From (empty for now)"), start), until: field(say("Until"), end), soc: field(say("Charge, % (empty for the usual)"), soc) };
  const offer = () => offers[action.selectedIndex];
  let edited = false;
  const suggest = () => {
    fields.until.firstChild.textContent = offer().device && offer().is_deadline ? say("Ready by") : say("Until");
    fields.soc.hidden = !offer().takes_soc;
    fields.from.hidden = offer().takes_soc && offer().is_deadline;
    // Both are times on the site's clock, so they are added up as if that were UTC.
    const from = Date.parse(`${start.value || kit.local(now())}Z`);
    const usual = offer().usual_end?.slice(0, 16), later = new Date(from + 1000 * offer().lasts_s).toISOString().slice(0, 16);
    if (!edited) end.value = Date.parse(`${usual}Z`) > from ? usual : later;
  };
  action.onchange = start.onchange = suggest;
  end.onchange = () => { edited = true; };
  suggest();
  const submit = element("button", "primary", say("Set"));
  const made = element("form", "override", field(say("What"), action), Object.values(fields),
    element("div", "buttons", submit, element("button", { type: "button", className: "plain", onclick: () => made.close() }, say("Close"))));
  made.onsubmit = async (event) => {
    event.preventDefault();
    const request = { device: offer().device, action: offer().action, until: end.value };
    if (start.value && !fields.from.hidden) request.from = start.value;
    if (soc.value && offer().takes_soc) request.soc = soc.value / 100;
    if (await ask(submit, request)) made.close();
  };
  return made;
}

// One tap asks for the usual time. A deadline, or "Later or longer", opens a form.
// `offers` and `now` are functions, because the buttons stay while the status moves on.
export function overrideButtons(kit, offers, now, ask) {
  const { element, say } = kit, place = element("div");
  function open(button, index) {
    const offer = offers()[index], made = form(kit, offers(), offer, now, ask);
    made.close = () => {
      made.remove();
      button.focus();
    };
    place.replaceChildren(made);
    made.elements[offer.is_deadline ? "until" : "action"].focus();
  }
  const buttons = offers().map((offer, index) => {
    const minutes = Math.round(offer.lasts_s / 60);
    const lasts = minutes < 60 || minutes % 30 ? say("{minutes} min", { minutes }) : say("{hours} h", { hours: minutes / 60 });
    const onclick = () => (offer.is_deadline ? open(button, index) : ask(button, { device: offer.device, action: offer.action }));
    const button = element("button", { className: "plain", "data-action": offer.action, onclick },
      offer.label, offer.is_deadline ? "…" : element("small", {}, ` ${lasts}`));
    return button;
  });
  const later = element("button", { className: "link", onclick: () => open(later, 0) }, `${say("Later or longer")}…`);
  return element("div", "asking", element("div", "buttons", buttons, later), place);
}

export function overrideList(kit, status, cancel) {
  const { element, say } = kit;
  return status.overrides.map((each) => {
    const times = { start: kit.when(each.from, status.time), end: kit.when(each.until, status.time) };
    const money = `${kit.money(Math.abs(each.cost))} ${status.currency}`;
    const isDue = each.device && status.offers.some((offer) => offer.device === each.device && offer.action === each.action && offer.is_deadline);
    const hasBegun = Date.parse(each.from) <= Date.parse(status.time);
    const notes = [
      isDue && hasBegun ? times.end : say(hasBegun ? "until {end}" : "from {start} until {end}", times),
      each.soc != null && `${kit.number(100 * each.soc, 0)}%`,
      each.cost != null && !each.suspended && say(each.cost < 0 ? "saves about {money}" : "costs about {money} more", { money }),
      status.mode !== "control" && say("not sent"),
    ];
    const what = [each.device, each.label].filter(Boolean).join(": ");
    const button = element("button", { className: "plain", "aria-label": `${say("End")}: ${what}`, onclick: () => cancel(button, each.id) }, say("End"));
    const suspended = each.suspended && element("p", "chip", say("Suspended in the outage"));
    return element("li", { "data-override": each.action },
      element("span", {}, element("b", {}, what), " ", element("span", "soft", notes.filter(Boolean).join(" · ")), suspended), button);
  });
}
