"""What every page of the manual quotes is true of the code: commands, site files, messages and links."""

import re
import shlex
from collections import Counter
from functools import cache
from pathlib import Path
from typing import get_args

import jsonschema
import pytest
from typer.main import get_command

from ems_core import InputError, load_site, parse_site
from ems_core.cli.main import build_app
from ems_core.documents.yaml_text import parse_yaml
from ems_core.registry import installed
from ems_core.runtime.settings import runtime_settings
from ems_core.runtime.status import AlertKind
from ems_core.schema import site_schema

READMES = sorted(Path().glob("README*.md"))
PAGES = [*READMES, *sorted(Path("docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^ *```", re.M | re.S)
# What a reader brings, or gets from `ems init`. Any other file has to be in the repository, or be shown on the page.
READERS_FILES = {"site.yaml", "offers.yaml", "meter.csv", "inverter.csv", "prices.csv", "log.csv"}
WITH_PLUGINS = {"plugins.md", "plugin-examples.md"}  # their own tests install the plugins, and run their sites

every_page = pytest.mark.parametrize("page", PAGES, ids=str)


def blocks(text, language):
    return [re.sub(rf"(?m)^{indent}", "", body) for indent, kind, body in FENCE.findall(text) if kind == language]


def commands(text):
    """The words of each line of a shell block or an indented block, and of each span of code."""
    prose = FENCE.sub("", text)
    typed = "\n".join([*blocks(text, "sh"), *re.findall(r"(?m)^    (\S.*)", prose)]).replace("\\\n", " ").splitlines()
    typed += re.findall(r"(?m)^ExecStart=\S*/(ems .*)", text)
    quoted = [span.replace("\n", " ").replace(r"\|", "|") for span in re.findall(r"`([^`]+)`", prose)]
    for is_typed, lines in ((True, typed), (False, quoted)):
        for line in lines:
            if found := re.match(r"(?:\w+=\S+ )*((?:ems|make|python) .*)", line):
                yield shlex.split(found[1], comments=True), is_typed


@cache
def ems_command():
    return get_command(build_app(installed()))


def check_ems(words, is_typed):
    """A typed command has to parse. One in a sentence may be only a name or a synopsis, but its options must exist."""
    command, rest = ems_command(), words[1:]
    while hasattr(command, "commands") and rest and not rest[0].startswith("-"):
        assert rest[0] in command.commands, f"no such command: {words}"
        command = command.commands[rest.pop(0)]
    options = {"--help", *(name for it in command.params for name in (*it.opts, *it.secondary_opts))}
    assert {*re.findall(r"(?<![\w-])--[a-z][\w-]*", " ".join(rest))} <= options, f"no such option: {words}"
    if (is_typed or any(word.endswith(".yaml") for word in rest)) and "--help" not in rest:
        given = command.make_context("ems", rest).params
        if str(site := given.get("site_file")).startswith("configs/"):
            load_site(site, given.get("overrides") or ())


def check_commands(text):
    known = READERS_FILES | {*re.findall(r"```\w+\n# (\S+)\n", text)}
    targets = re.findall(
        r"(?m)^([\w-]+):", Path("Makefile").read_text() + Path("integrations/component.mk").read_text()
    )
    for words, is_typed in commands(text):
        if words[0] == "ems":
            check_ems(words, is_typed)
        if words[0] == "make":
            assert {word for word in words[1:] if "=" not in word} <= {*targets}, f"no such target: {words}"
        if words[:2] == ["ems", "init"]:
            known |= {word for word in words if word.endswith(".yaml")}
        files = [word for word in words if re.fullmatch(r"\w[\w/.-]*\.(yaml|csv|py)", word)]
        assert [name for name in files if name not in known and not Path(name).exists()] == [], f"no such file: {words}"


@cache
def part_of_a_site():
    """The site file's schema, with nothing required, since an example leaves out what it is not about."""

    def relaxed(node):
        if not isinstance(node, dict):
            return [relaxed(it) for it in node] if isinstance(node, list) else node
        renamed = {"anyOf" if key == "oneOf" else key: value for key, value in node.items()}
        return {key: relaxed(it) for key, it in renamed.items() if not (key == "required" and isinstance(it, list))}

    return jsonschema.Draft202012Validator(relaxed(site_schema(installed())))


def check_yaml(text):
    for block in blocks(text, "yaml"):
        document = parse_yaml(block)[0]
        if "driver" in document:
            document = {"runtime": {"devices": {"any": document}}}
        elif all(isinstance(it, dict) and it.get("type") in installed().classes("devices") for it in document.values()):
            document = {"devices": document}
        if document.keys() >= {"timezone", "tariff", "devices"}:
            runtime_settings(parse_site(block))
        elif document.keys() <= part_of_a_site().schema["properties"].keys():
            part_of_a_site().validate(document)


@cache
def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text("utf-8")))
    slugs = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{repeat}" if repeat else slug for slug, count in slugs.items() for repeat in range(count)}


@every_page
def test_commands_parse_and_name_files_that_exist(page):
    check_commands(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if page.name not in WITH_PLUGINS], ids=str)
def test_sites_load_and_parts_of_sites_have_real_keys(page):
    check_yaml(page.read_text("utf-8"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Run `ems simulat site.yaml`.", "no such command"),
        ("Run `ems plan SITE [--jsn]`.", "no such option"),
        ("```sh\nems series site.yaml\n```", "(?i)missing.*name"),
        ("    ems plan configs/gone.yaml", "gone.yaml"),
        ("```sh\nems plan other.yaml\n```", "no such file"),
        ("```sh\nems plan configs/home.yaml \\\n  --set devices.battery.size=3\n```", "unknown key"),
        ("Run `make nothing`.", "no such target"),
    ],
)
def test_a_wrong_command_is_caught(text, complaint):
    with pytest.raises(Exception, match=complaint):
        check_commands(text)


@pytest.mark.parametrize(
    "example",
    [
        "devices: {car: {type: ev, size: 3}}",
        "driver: {type: switch, entity: switch.plug}",
        "{timezone: UTC, tariff: {type: market, price: spot}, devices: {}}",
    ],
)
def test_a_wrong_example_is_caught(example):
    with pytest.raises((InputError, jsonschema.ValidationError)):
        check_yaml(f"```yaml\n{example}\n```")


@every_page
def test_links_and_their_anchors_lead_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', FENCE.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("readme", READMES, ids=str)
def test_the_readme_lists_every_page(readme):
    text = readme.read_text("utf-8")
    assert [page.name for page in Path("docs").glob("*.md") if f"docs/{page.name}" not in text] == []


def test_troubleshooting_has_every_alert_and_quotes_real_messages():
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", Path("docs/troubleshooting.md").read_text("utf-8"))
    quoted = {span for cell in first_cells for span in re.findall(r"`([^`]+)`", cell)}
    assert {*get_args(AlertKind)} - quoted == set()
    sources = [*Path("ems_core").rglob("*.py"), *Path("plugins/ems_plugins").rglob("*.py")]
    code = "".join(source.read_text("utf-8") for source in [*sources, Path("integrations/words/strings.yaml")])
    words = re.sub(r'"\n +f?"', "", code)  # a long message goes on in the next line
    assert sorted(span for span in quoted if not all(part.strip() in words for part in span.split("…"))) == []
