"""The public interface as plain data, so that a release's can be kept and compared."""

import inspect

import urcc_hw
from urcc_hw.cli.arguments import build_parser


def _arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
        "keywords": [p.name for p in parameters if p.kind == p.KEYWORD_ONLY],
        "required": [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_KEYWORD],
    }


def _members(kind):
    names = {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}
    protocols = ("__fspath__", "__getitem__", "__iter__", "__len__")
    return sorted(name for name in names if not name.startswith("_") or name in protocols)


def describe(**unexported):
    public = {name: getattr(urcc_hw, name) for name in urcc_hw.__all__} | unexported
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    return {
        "functions": {name: _arguments(f) for name, f in public.items() if inspect.isfunction(f)}
        | {name: _arguments(public[name]) for name in ("Problem", "Batch")},
        "classes": {name: _members(c) for name, c in public.items() if inspect.isclass(c)},
        "flags": {
            f"{name} {flag}": list(action.choices or ())
            for name, parser in commands.choices.items()
            for action in parser._actions
            for flag in action.option_strings
        },
    }
