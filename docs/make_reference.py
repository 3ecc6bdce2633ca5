"""Writes commands.md and api.md from the command line's and the functions' own texts."""

import inspect
import re
from pathlib import Path

import urcc_hw
from urcc_hw.cli.arguments import build_parser

NOTE = "<!-- Written by make_reference.py. Change the source, and run that again. -->\n"


def _option_row(action):
    name = ", ".join(action.option_strings) or action.metavar
    value = action.metavar if action.option_strings and action.metavar else ""
    choices = (
        f"One of {', '.join(f'`{choice}`' for choice in action.choices)}: "
        if action.choices
        else ""
    )
    text = action.help.replace("%%", "%").replace("<", "&lt;")
    return f"| `{f'{name} {value}'.strip()}` | {choices}{text} |"


def commands_page():
    lines = [
        NOTE + "# Commands\n",
        "Results go to standard output, and progress and warnings to standard error. "
        "The exit status",
        "is 0 when done, 2 for refused input, and 1 for anything else. Each command calls the",
        "[function](api.md) of the same name; that of `import` is `import_`.",
    ]
    commands = next(action for action in build_parser()._actions if action.dest == "command")
    for name, parser in commands.choices.items():
        lines += [
            f"\n## urcc {name}\n",
            parser.description,
            "\n| argument | meaning |",
            "| --- | --- |",
        ]
        lines += [_option_row(action) for action in parser._actions if action.dest != "help"]
    return "\n".join(lines) + "\n"


def _signature(name, item):
    signature = inspect.signature(item)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _markdown(item):
    text = re.sub(
        r"^(Args|Attributes|Raises):$", r"\1:\n", inspect.getdoc(item), flags=re.MULTILINE
    )
    text = re.sub(r"^    ([\w*]+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    spans = re.sub(r"^        ", "  ", text, flags=re.MULTILINE).split("`")
    spans[::2] = [span.replace("<", "&lt;") for span in spans[::2]]
    return "`".join(spans)


def _section(name, item):
    lines = [f"\n## {name}\n"]
    if hasattr(item, "__dataclass_fields__"):
        lines.append(
            "Fields: " + ", ".join(f"`{field}`" for field in item.__dataclass_fields__) + "\n"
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
        "returned, and may gain more.",
    ]
    public = [(name, getattr(urcc_hw, name)) for name in urcc_hw.__all__ if name != "__version__"]
    for name, item in public:
        lines += _section(name, item)
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        Path(__file__).with_name(page).write_text(text(), encoding="utf-8")
