"""Finds the sentences that the source holds for people."""

import ast
import re
from functools import cache
from itertools import product
from pathlib import Path
from string import Formatter

ROOT = Path(__file__).parents[2]
SOURCES = [ROOT / "ems_core", ROOT / "plugins/ems_plugins", ROOT / "integrations/custom_components"]

# Calls whose strings are for programmers, the log, `--help`, the reference, or a machine.
_NOT_SHOWN = re.compile(
    r"(_LOG|_LOGGER|LOGGER|re|typer|sqlite3|web)\.\w+|.*\.(execute\w*|startswith|endswith|replace|removeprefix|split"
    r"|removesuffix|partition|strftime|strptime|create_task|async_create_background_task|find|findtext|iterfind)"
    r"|Field|TypeVar|returns|wrong_return|Worker|_option|AssertionError|AttributeError|LookupError|TypeError"
)
_ENGLISH_FILES = re.compile(
    r"ems_core/(testing/.*|languages|phrasebook|schema|contracts/returns|web/metrics|runtime/history/schema)\.py"
    r"|.*/(readers/words|forms/fields|forms/pages)\.py"  # headings to look for; words that Home Assistant replaces
)
_NOT_SENTENCES = set(Path(__file__).with_name("not_sentences.txt").read_text("utf-8").splitlines())
_UNITS = r"\b(k?Wh?|MWh|kVA|Hz|min)\b"


def parsed(text):
    """The component has type aliases and type parameters, which Python 3.11 cannot read."""
    text = re.sub(r"^type (?=\w+ =)", "", text, flags=re.MULTILINE)
    return ast.parse(re.sub(r"(def \w+)\[.*?\]\(", r"\1(", text))


def skeleton(template):
    """A template without the names of its fields, which an f-string does not have."""
    return "".join(text + "{}" * (name is not None) for text, name, _, _ in Formatter().parse(template))


def _is_string(node):
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def _is_choice(node):
    return isinstance(node, ast.IfExp) and _is_string(node.body) and _is_string(node.orelse)


def _name(node):
    if isinstance(node, ast.BinOp) and getattr(node.left, "value", None) == "s":
        return "s"
    parts = [it for it in ast.walk(node) if isinstance(it, ast.Name | ast.Attribute)]
    called = [it.func for it in ast.walk(node) if isinstance(it, ast.Call)]
    names = [getattr(it, "attr", None) or it.id for it in parts if it not in called]
    return (names[0].strip("_").lower() if names else "") or "value"


def _templates(node):
    """Each template that a string can come to: a choice between two strings in a field gives two."""
    if isinstance(node, ast.Constant):
        return [node.value.replace("{", "{{").replace("}", "}}")]
    if isinstance(node, ast.JoinedStr):
        return ["".join(parts) for parts in product(*map(_templates, node.values))]
    value, spec = node.value, node.format_spec
    if _is_choice(value):
        return _templates(value.body) + _templates(value.orelse)
    written = (
        "".join(getattr(it, "value", "") if isinstance(it, ast.Constant) else "" for it in spec.values) if spec else ""
    )
    return [f"{{{_name(value)}{':' * bool(written)}{written}}}"]


def _is_prose(template):
    bare = re.sub(rf"`.*?`|{_UNITS}", "", skeleton(template))
    if skeleton(template).strip() in _NOT_SENTENCES or re.search(
        r"<\w|</|\b(SELECT|INSERT|CREATE|DELETE|UPDATE|PRAGMA|WHERE|ALTER)\b", bare
    ):
        return False
    words = re.search(r"(?<![\w./{}%-])[A-Za-z][a-z]+(?![\w/=]|\.\w)", bare)
    return bool(words and (" " in bare or re.fullmatch(r"[A-Z][a-z-]+[.:]?", bare)))


def _children(node):
    """The parts of a node that may hold a sentence."""
    if isinstance(node, ast.Assert | ast.Compare) or (isinstance(node, ast.Expr) and _is_string(node.value)):
        return []
    if isinstance(node, ast.Call) and _NOT_SHOWN.fullmatch(ast.unparse(node.func)):
        return [node.func]
    if isinstance(node, ast.JoinedStr):
        return [it.value for it in node.values if isinstance(it, ast.FormattedValue) and not _is_choice(it.value)]
    values = (value for name, value in ast.iter_fields(node) if name not in ("annotation", "returns", "slice", "keys"))
    parts = (part for value in values for part in (value if isinstance(value, list) else [value]))
    return [part for part in parts if isinstance(part, ast.AST)]


def _found(node):
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text" and isinstance(node.args[0], ast.Constant):
        assert len(node.args) == 1, f"The Japanese of {ast.unparse(node)} belongs in the catalogue."
        if re.search("[a-z]{3}", skeleton(node.args[0].value)):
            yield node.lineno, node.args[0].value, True
        return
    if _is_string(node):
        lines = {re.sub("^  +", "", line): None for template in _templates(node) for line in template.split("\n")}
        yield from ((node.lineno, line, False) for line in lines if _is_prose(line))
    for child in _children(node):
        yield from _found(child)


def _sources(pattern):
    paths = sorted(path for folder in SOURCES for path in folder.rglob(pattern))
    return [(path.relative_to(ROOT).as_posix(), path.read_text("utf-8")) for path in paths]


def script_sentences():
    """What the scripts pass to `say`: one template, or a choice of two."""
    call = re.compile(r'say\((?:"([^"]+)"|[^"()]*\? "([^"]+)" : "([^"]+)")')
    return [(file, 0, it, True) for file, text in _sources("*.js") for said in call.findall(text) for it in said if it]


@cache
def sentences():
    """(file, line, template, whether the catalogue must spell its fields just so)."""
    modules = [(file, parsed(text)) for file, text in _sources("*.py") if not _ENGLISH_FILES.fullmatch(file)]
    return [(file, *each) for file, module in modules for each in _found(module)] + script_sentences()


def missing(catalogue):
    skeletons = {skeleton(english) for english in catalogue}
    return [
        (file, line, template)
        for file, line, template, exact in sentences()
        if not (template in catalogue if exact else skeleton(template) in skeletons)
    ]
