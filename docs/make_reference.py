"""Writes commands.md and api.md from the command line's and the functions' own texts."""

import inspect
import re
from pathlib import Path

import urcc_hw
from urcc_hw.cli.arguments import build_parser

NOTE = "<!-- Written by make_reference.py. Change the source, and run that again. -->\n"
SHARING = {"run": "generate", "plan": "generate", "report": "estimate"}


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
    rows = {
        name: [_option_row(action) for action in parser._actions if action.dest != "help"]
        for name, parser in commands.choices.items()
    }
    for name, parser in commands.choices.items():
        own, shared = rows[name], ""
        if other := SHARING.get(name):
            left = [row for row in own if row not in rows[other]]
            flags = [row.split("|")[1].split()[0].strip("`,") for row in own if row not in left]
            listed = (
                "the other arguments"
                if len(flags) >= len(rows[other]) - 1
                else ", ".join(f"`{flag}`" for flag in flags)
            )
            own, shared = left, f" It takes {listed} as in [`{other}`](#urcc-{other})."
        lines += [f"\n## urcc {name}\n", parser.description + shared]
        lines += ["\n| argument | meaning |", "| --- | --- |", *own] * bool(own)
    return "\n".join(lines) + "\n"


def _signature(name, item):
    signature = inspect.signature(item)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _markdown(item):
    text = inspect.getdoc(item).partition("\n\nExample:")[0]
    text = re.sub(r"^(Args|Attributes):\n", "", text, flags=re.MULTILINE)
    text = re.sub(
        r"^Raises:\n +InputError: (\w)",
        lambda m: f"Raises `InputError` {m[1].lower()}",
        text,
        flags=re.MULTILINE,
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
        "returned, and may gain more. `help(urcc_hw.run)` shows an example, as for every function.",
    ]
    public = [(name, getattr(urcc_hw, name)) for name in urcc_hw.__all__ if name != "__version__"]
    for name, item in public:
        lines += _section(name, item)
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        Path(__file__).with_name(page).write_text(text(), encoding="utf-8")
