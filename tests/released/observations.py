"""What a user can see of the installed code, as plain data. A release records it, and later code is compared."""

import asyncio
import json
import os
import re
import sys

import aiohttp

from ems_core import Runtime, Sample, load_site, parse_site, runtime_settings
from tests.released import ANYTHING
from tests.support.plant import Plant, WoundClock
from tests.support.sites import ems

ROUTES = [
    "POST /api/replan",
    "POST /api/mode",
    "GET /",
    "GET /api/status",
    "GET /api/events",
    "GET /api/plan?lang=ja",
    "GET /api/figure",
    "GET /api/history?hours=24",
    "GET /api/history?hours=0",
    "GET /healthz",
    "GET /metrics",
    "POST /api/overrides",
    "GET /api/overrides",
    "GET /api/overview",
    "GET /api/day",
    "GET /api/savings?by=day",
    "GET /api/savings.csv?by=day",
    "GET /api/alerts",
    "POST /api/peak",
    "POST /api/alerts/test",
    "DELETE /api/overrides/{id}",
]
STORM = {"action": "storm", "from": "20:00", "for": "2h", "soc": 0.9}
BODIES = {"POST /api/mode": {"mode": "control"}, "POST /api/overrides": STORM, "POST /api/peak": {"kw": 2}}


def printed(*arguments, **options):
    result = ems(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def shape(data):
    """The type at every path. Devices are pooled, as which of them has a null depends on the plan."""
    types = {}

    def walk(node, path):
        if node is None:
            types.setdefault(path, ANYTHING)
        elif isinstance(node, dict):
            types[path] = "mapping"
            for key, value in node.items() if path != ".figure" else ():  # what is inside is Plotly's
                walk(value, f"{path}.{'*' if path.endswith('.devices') else key}")
        elif isinstance(node, list):
            types[path] = "list"
            for item in node if path != ".warnings" else ():  # a better plan may have none
                walk(item, f"{path}[]")
        else:
            types[path] = {bool: "boolean", str: "text"}.get(type(node), "number")

    walk(data, "")
    return types


def settings(folder, _scratch):
    """Only the keys that the files set, so that a default may be tuned."""
    sites = {name: load_site(folder / f"{name}.yaml") for name in ("home", "live")}
    for index, text in enumerate((folder / "small_sites.yaml").read_text("utf-8").split("---\n")):
        sites[f"small {index}"] = parse_site(text, folder)
    read = {name: site.model_dump(mode="json", exclude_unset=True, exclude={"runtime"}) for name, site in sites.items()}
    read["runtime"] = runtime_settings(sites["live"]).model_dump(mode="json", exclude_unset=True)
    return json.loads(json.dumps(read).replace(json.dumps(f"{folder}{os.sep}")[1:-1], ""))


def driver(folder, _scratch):
    bound = runtime_settings(load_site(folder / "live.yaml")).devices["battery"].driver
    states = {"select.mode": Sample("Self use"), "number.power": Sample(1.5), "switch.remote": Sample("on")}
    orders = {
        mode: bound.orders(mode, {"power_kw": 2.0}, states.get)
        for mode in ("auto", "hold", "charge", "discharge", "follow", "store_surplus")
    }

    def plain(actions):
        return [[each.address, each.value, each.service, dict(each.data)] for each in actions]

    return {
        "file": bound.spec.model_dump(mode="json", exclude_unset=True),
        "orders": {
            mode: {"do": plain(each.actions), "undo": plain(each.undo), "renew_after_s": each.renew_after_s}
            for mode, each in orders.items()
        },
    }


def columns(file):
    return dict.fromkeys(file.read_text("utf-8-sig").partition("\n")[0].split(","), True)


def community(folder, scratch):
    printed("community", folder / "community.yaml", "--workers", 1, "--out", scratch)
    rows = [line.split(",") for line in (scratch / "houses.csv").read_text("utf-8-sig").splitlines()[1:]]
    return {
        "columns": {file.name: columns(file) for file in sorted(scratch.glob("*.csv"))},
        "bills": {f"{scenario}, {house}": round(float(bill)) for scenario, house, bill, *_ in rows},
    }


def outputs(folder, scratch):
    printed("simulate", folder / "home.yaml", "--compare", "--out", scratch)
    return {
        "files": dict.fromkeys(sorted(file.name for file in scratch.iterdir()), True),
        "steps.csv": columns(scratch / "steps.csv"),
        "summary.json": shape(json.loads((scratch / "summary.json").read_bytes())),
        "plan": shape(json.loads(printed("plan", folder / "home.yaml", "--json"))),
    }


def commands(_folder=None, _scratch=None, words=()):
    """By command, its arguments in order and its flags, from the plain `--help`."""
    text = printed(*words, "--help", env=os.environ | {"TYPER_USE_RICH": "0"})
    sections = dict(re.findall(r"^(\w+):(.*?)(?=^\w|\Z)", text, re.MULTILINE | re.DOTALL))
    arguments = re.sub(r"[{}]", "", sections["Usage"].partition("\n\n")[0].partition("[OPTIONS]")[2]).split()
    found = {"arguments": arguments, "flags": {}}
    required = [f"argument {index}" for index, name in enumerate(arguments) if not name.startswith("[")]
    for entry in re.split(r"\n  (?=-)", sections["Options"])[1:]:
        heading = re.split(r"\s{2}|\n", entry)[0]
        for flag in (flags := re.findall(r"(?<!\S)--?[\w-]+", heading)):
            found["flags"][flag] = "switch" if heading.endswith(flag) or " / " in heading else "takes a value"
        required += flags[:1] if "required]" in entry else []
    every = {" ".join(["ems", *words]): found | {"required": required}}
    for word in re.findall(r"^  (\S+)", sections.get("Commands", ""), re.MULTILINE):
        every |= commands(words=(*words, word))
    return every


def http(folder, _scratch):
    override = {}

    async def ask(session, route):
        method, path = route.format_map(override).split()
        async with session.request(method, path, json=BODIES.get(route)) as reply:
            seen = {"status": reply.status, "type": reply.content_type}
            if route == "POST /api/overrides":
                override.update(await reply.json())
            if reply.content_type == "text/csv":
                return seen | {"columns": dict.fromkeys((await reply.text("utf-8-sig")).split()[0].split(","), True)}
            if reply.content_type == "text/event-stream":
                return seen | {"shape": shape(json.loads((await reply.content.readline()).removeprefix(b"data:")))}
            if path == "/metrics":
                found = re.findall(r"^(ems_\w+)(\{.*\})?", await reply.text(), re.MULTILINE)
                return seen | {"labels": {name: " ".join(re.findall(r"(\w+)=", labels)) for name, labels in found}}
            if path == "/api/figure":  # the rest is Plotly's
                return seen | {"shape": dict.fromkeys(await reply.json(), True)}
            return seen | ({"shape": shape(await reply.json())} if "json" in reply.content_type else {})

    async def serve():
        command = ["-m", "ems_core", "run", folder / "home.yaml", "--simulated", "--speed", "0.01", "--port", "0"]
        command += ["--set", "outages=[{start: 2026-11-02T06:00, end: 2026-11-02T07:00}]"]  # for an alert
        environment = {key: value for key, value in os.environ.items() if key != "EMS_TOKEN"}
        process = await asyncio.create_subprocess_exec(
            sys.executable, *command, stdout=asyncio.subprocess.PIPE, env=environment
        )
        try:
            address = (await asyncio.wait_for(process.stdout.readline(), 120)).decode().split()[-1]
            async with aiohttp.ClientSession(address) as session:
                return {route: await ask(session, route) for route in ROUTES}
        finally:
            process.kill()
            await process.communicate()

    return asyncio.run(serve())


OBSERVATIONS = [settings, driver, community, outputs, commands, http]


def house(folder, database, plant=None, **options):
    """The site of the databases, with its equipment and its clock."""
    plant = plant or Plant()
    clock = WoundClock(plant)
    site = load_site(folder / "house.yaml")
    return Runtime(site, connections={"plant": plant}, clock=clock, database=database, **options), plant, clock


async def remembered(runtime):
    status = runtime.status.as_json()
    kept = {key: status[key] for key in ("mode", "since", "savings", "peak_kw")}
    kept["overrides"] = [
        {key: it[key] for key in ("id", "action", "from", "until", "soc")} for it in status["overrides"]
    ]
    return kept | await runtime.history(hours=48)
