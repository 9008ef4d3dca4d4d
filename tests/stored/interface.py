"""The public names, signatures and flags of cnpy, and what of an earlier listing they break.

A listing maps each name to its parts. The part "" is the name itself, and "<Base" a base class.
Each part has its signature, or "" if it is not called.
"""

import ast
import enum
import functools
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import click

import cnpy
from cnpy.cli import _cnpy
from cnpy.experiments import shipped_scenarios

PACKAGE = Path(cnpy.__file__).parent
OPERATORS = {f"__{name}__" for name in "len getitem iter contains call float enter add".split()}


def exports():
    for path in sorted(PACKAGE.rglob("*.py")):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        if "._" not in name and ".notebooks" not in name:
            module = importlib.import_module(name)
            names = ["build"] if ".shipped." in name else module.__all__
            yield from ((f"{name}.{each}", getattr(module, each)) for each in names)


def signature(function, bound=False):
    """As Python writes it, without annotations, and with "..." for a default that is no literal."""
    plain = []
    for each in list(inspect.signature(function).parameters.values())[bound:]:
        literal = re.fullmatch(r"[-+.\w']+", repr(each.default)) or each.default is each.empty
        default = each.default if literal else ...
        plain.append(each.replace(annotation=each.empty, default=default))
    return str(inspect.Signature(plain)).replace("=Ellipsis", "=...")


@functools.cache
def own_members(cls):
    """Methods, properties, fields, and the attributes that the class's code assigns."""
    found = dict.fromkeys([*inspect.get_annotations(cls), *getattr(cls, "_fields", ())], "")
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if getattr(node.value, "id", None) == "self":
                found[node.attr] = ""
    for name, member in vars(cls).items():
        function = getattr(member, "__func__", member)
        bound = not isinstance(member, staticmethod)
        found[name] = signature(function, bound) if inspect.isfunction(function) else ""
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in OPERATORS}


def class_parts(cls, public, compact):
    called = not issubclass(cls, enum.Enum | BaseException)
    parts = {"": signature(cls) if called else ""}
    bases = [base for base in cls.__mro__[1:] if base in public or issubclass(base, BaseException)]
    parts |= {f"<{base.__name__}": "" for base in bases}
    for owner in reversed(cls.__mro__):
        listed_with_base = compact and any(issubclass(base, owner) for base in bases)
        if owner.__module__.startswith("cnpy.") and not listed_with_base:
            parts |= own_members(owner)
    return parts


def command_parts(command):
    """Its arguments as a signature, and each flag with its choices."""
    arguments, parts = [], {}
    for each in command.params:
        if isinstance(each, click.Argument):
            arguments.append(each.name + "=..." * (not each.required))
            continue
        for flag in each.opts:
            parts[flag] = "" if each.is_flag else "(value)"
            parts |= {f"{flag} {choice}": "" for choice in getattr(each.type, "choices", ())}
    return {"": f"({', '.join([*arguments, '/'] if arguments else [])})"} | parts


def listing(compact=False):
    """If `compact`, a class's members are given once, and not for its subclasses or aliases."""
    things, found, seen = dict(exports()), {}, set()
    public = {thing for thing in things.values() if inspect.isclass(thing)}
    for name, thing in things.items():
        if compact and id(thing) in seen:
            found[name] = {"": ""}
        elif inspect.isclass(thing):
            found[name] = class_parts(thing, public, compact)
        else:
            found[name] = {"": signature(thing) if inspect.isfunction(thing) else ""}
        seen.add(id(thing))
    context = click.Context(_cnpy)
    found["cnpy"] = command_parts(_cnpy)
    for name in _cnpy.list_commands(context):
        found[f"cnpy {name}"] = command_parts(_cnpy.get_command(context, name))
    found["cnpy run NAME"] = dict.fromkeys(shipped_scenarios(), "")
    return found


def parameters(text):
    """By name: its position and its default, each or None. One without a keyword is #position."""
    items = text[1:-1].split(", ") if text != "()" else []
    found, positional, by_name = {}, True, "/" not in items
    for item in items:
        name, _, default = item.partition("=")
        if name == "/":
            by_name = True
        elif name.startswith("*"):
            positional = False
            if name != "*":
                found["**" if name.startswith("**") else "*"] = None, "..."
        else:
            position = len(found) if positional else None
            found[name if by_name else f"#{position}"] = position, default or None
    return found


def still_takes(old, new):
    """Whether each call that fits the signature `old` means the same under `new`."""
    if not (old and new):
        return not old
    before, now = parameters(old), parameters(new)
    at = {position: name for name, (position, _) in now.items() if position is not None}
    for name, (position, default) in before.items():
        heir = at.get(position) if name.startswith("#") else name
        if heir not in now:
            return False
        new_position, new_default = now.pop(heir)
        # A default may become None, which leaves the old value to the function's body.
        same_default = default is None or new_default in (default, "None")
        if position not in (None, new_position) or not same_default:
            return False
    return all(default is not None for _, default in now.values())


def breaks(old, new):
    """What the listing `new` no longer offers of `old`."""
    for name, parts in old.items():
        for part, was in parts.items():
            now = new.get(name, {}).get(part)
            if now is None:
                yield f"{name} {part} is gone"
            elif not still_takes(was, now):
                yield f"{name} {part} took {was}, and now takes {now}"
