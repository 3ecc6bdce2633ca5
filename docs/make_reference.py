"""Writes commands.md and api.md from the command line's and the functions' own texts."""

import inspect
import re
from pathlib import Path

import urcc_hw
from urcc_hw.cli.arguments import build_parser

NOTE = "<!-- Written by make_reference.py. Change the source, and run that again. -->\n"


def commands_page():
    lines = [
        NOTE + "# Commands\n",
        "Each command calls a function, whose arguments are its options: `--gate-error` is",
        "`gate_error`. Follow a command's link for their meaning, or ask `urcc COMMAND --help`.",
        "`--json` prints JSON in place of a table, and `--no-centring` is "
        "`centring=False`. Lists have",
        "commas, as in `--noise-scales 1,3,5`.\n",
        "Results go to standard output, and progress and warnings to standard error. "
        "The exit status",
        "is 0 when done, 2 for refused input, and 1 for anything else.\n",
        "| command | what it does | options |",
        "| --- | --- | --- |",
    ]
    commands = next(action for action in build_parser()._actions if action.dest == "command")
    for name, parser in commands.choices.items():
        flags = ("/".join(each.option_strings) for each in parser._actions if each.dest != "help")
        usage = parser.usage.removeprefix("urcc ").removesuffix(" [options]")
        link = f"[`{usage}`](api.md#{name}{'_' * (name == 'import')})"
        lines.append(
            f"| {link} | {parser.description} | {' '.join(f'`{each}`' for each in flags if each)} |"
        )
    return "\n".join(lines) + "\n"


def _signature(name, item):
    signature = inspect.signature(item)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _markdown(item):
    text = re.split(r"\n(?:Raises|Example):", inspect.getdoc(item))[0]
    text = re.sub(r"^(Args|Attributes):\n", "", text, flags=re.MULTILINE)
    text = re.sub(
        r"^    (directory: The batch folder|problem: A `Problem`).*\n", "", text, flags=re.MULTILINE
    )
    text = re.sub(r"^    ([\w*]+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    spans = re.sub(r"^        ", "  ", text, flags=re.MULTILINE).split("`")
    spans[::2] = [span.replace("<", "&lt;") for span in spans[::2]]
    return "`".join(spans).strip()


def _section(name, item):
    lines = [f"\n## {name}\n"]
    if hasattr(item, "__dataclass_fields__"):
        fields = list(item.__dataclass_fields__)
        others = [f"`{each}`" for each in fields if f" {each}: " not in item.__doc__]
        if others:
            lines.append(
                f"Fields: {', '.join(others)}{', and those below' * (len(others) < len(fields))}\n"
            )
    elif item is not urcc_hw.InputError:
        lines.append(f"`{_signature(name, item)}`\n")
    lines.append(_markdown(item))
    for member, value in vars(item).items() if inspect.isclass(item) else ():
        if not member.startswith("_") and (
            inspect.isfunction(value) or isinstance(value, property)
        ):
            title = member if isinstance(value, property) else _signature(member, value)
            lines.append(f"\n`{name}.{title}`: {_markdown(value)}")
    return lines


def api_page():
    lines = [
        NOTE + "# Python interface\n",
        "What is on this page keeps working in every later release. Everything is reached from",
        "`import urcc_hw`; the subpackages are private. Classes that list their fields are only",
        "returned, and may gain more. `help` on a function adds an example, and when it raises",
        "`InputError`. A `directory` is a batch's folder, or a `Batch`; a `problem` "
        "is a `Problem`,",
        "a TOML file, or a bundled example's name.",
    ]
    public = [(name, getattr(urcc_hw, name)) for name in urcc_hw.__all__ if name != "__version__"]
    for name, item in public:
        lines += _section(name, item)
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        Path(__file__).with_name(page).write_text(text(), encoding="utf-8")
