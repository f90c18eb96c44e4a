"""Check a Jinja template against the type hints of the object that fills it, without rendering it.

Rendering shows a missing field only in the branches that the data happens to reach. This walks every branch, follows
includes and macro calls, and works out the type of each expression.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from jinja2 import nodes
from jinja2.runtime import LoopContext

KEEP_THE_ELEMENTS = ("list", "sort", "reverse", "unique", "select", "reject", "selectattr", "rejectattr")


def template_faults(environment, template, view):
    """Return a sentence for each name, attribute or filter in `template` that the class `view` does not supply.

    The fields of `view` are the template's variables. An attribute of a value with no type hint is a fault too.
    """
    checker = Checker(environment)
    shared = {
        name: Returns(result_of(value)) if callable(value) else Any for name, value in environment.globals.items()
    }
    checker.check_template(template, shared | get_type_hints(view))
    return list(dict.fromkeys(checker.faults))


@dataclass
class Returns:
    """The type of a function."""

    result: Any


@dataclass
class Macro:
    node: nodes.Macro
    template: str
    scope: dict


class Faulty:
    """The type of an expression whose fault has been reported already."""


class Checker:
    def __init__(self, environment):
        self.environment, self.faults, self.template = environment, [], ""

    def fault(self, node, text):
        self.faults.append(f"{self.template}:{node.lineno}: {text}")
        return Faulty

    def check_template(self, name, scope):
        source = self.environment.loader.get_source(self.environment, name)[0]
        self.check_body(name, self.environment.parse(source).body, scope)
        return scope

    def check_body(self, template, body, scope):
        outer, self.template = self.template, template
        for node in body:
            self.visit(node, scope)
        self.template = outer

    def visit(self, node, scope):
        """Check a node, bind what it defines in `scope`, and return its type if it is an expression."""
        match node:
            case nodes.Name(name=name):
                return scope[name] if name in scope else self.fault(node, f"there is no variable '{name}'")
            case nodes.Const(value=value):
                return type(value)
            case nodes.Getattr(node=owner, attr=name):
                return self.attribute(node, self.visit(owner, scope), name)
            case nodes.Getitem():
                return self.item(node, scope)
            case nodes.Call():
                return self.call(node, scope)
            case nodes.Filter():
                return self.filter(node, scope)
            case nodes.Test(name="defined" | "undefined"):
                return bool
            case nodes.CondExpr(test=test, expr1=first, expr2=second):
                return [self.visit(part, scope) for part in (test, first, second) if part][1]
            case nodes.Or(left=left, right=right):
                return (self.visit(left, scope), self.visit(right, scope))[0]
            case nodes.Assign(target=target, node=value):
                bind(target, self.visit(value, scope), scope)
            case nodes.For():
                inner = scope | {"loop": LoopContext}
                bind(node.target, element_of(self.visit(node.iter, scope)), inner)
                self.check_body(self.template, filter(None, [node.test, *node.body, *node.else_]), inner)
            case nodes.Macro(name=name):
                scope[name] = Macro(node, self.template, scope)
            case nodes.FromImport(template=nodes.Const(value=template), names=names):
                shared = {name: scope[name] for name in self.environment.globals}
                defined = self.check_template(template, shared)
                for name, alias in (each if isinstance(each, tuple) else (each, each) for each in names):
                    scope[alias] = defined.get(name) or self.fault(node, f"{template} has no macro '{name}'")
            case nodes.Include(template=nodes.Const(value=name)) | nodes.Extends(template=nodes.Const(value=name)):
                self.check_template(name, dict(scope))
            case nodes.Include() | nodes.Extends() | nodes.FromImport():
                self.fault(node, "a template whose name is computed cannot be checked")
            case _:
                for child in node.iter_child_nodes():
                    self.visit(child, scope)
        return Any

    def attribute(self, node, owner, name):
        owner = without_none(owner)
        kind = get_origin(owner) or owner
        if owner is Faulty:
            return Faulty
        if owner is Any or not isinstance(kind, type):
            return self.fault(node, f"'{name}' is read from a value of unknown type")
        if issubclass(kind, Mapping) and get_args(owner):
            key, value = get_args(owner)
            methods = {"items": list[tuple[key, value]], "keys": list[key], "values": list[value], "get": value}
            return Returns(methods[name]) if name in methods else self.fault(node, f"'{name}' may not be a key")
        if name in (hints := hints_of(kind)):
            return hints[name]
        if not hasattr(kind, name):
            return self.fault(node, f"{kind.__name__} has no attribute '{name}'")
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            return result_of(member.fget if isinstance(member, property) else member.func)
        return Returns(result_of(member)) if callable(member) else Any

    def item(self, node, scope):
        owner = without_none(self.visit(node.node, scope))
        self.visit(node.arg, scope)
        if isinstance(node.arg, nodes.Slice):
            return owner
        if isinstance(node.arg, nodes.Const) and isinstance(node.arg.value, str):
            return self.attribute(node, owner, node.arg.value)
        return get_args(owner)[1] if get_origin(owner) is dict else element_of(owner)

    def call(self, node, scope):
        called = self.visit(node.node, scope)
        given = [self.visit(argument, scope) for argument in node.args]
        named = {keyword.key: self.visit(keyword.value, scope) for keyword in node.kwargs}
        if not isinstance(called, Macro):
            return called.result if isinstance(called, Returns) else Any
        names = [argument.name for argument in called.node.args]
        if len(given) > len(names) or named.keys() - names:
            self.fault(node, f"the macro '{called.node.name}' takes only {names}")
        optional = dict.fromkeys(names[len(names) - len(called.node.defaults) :], Any)
        arguments = optional | dict(zip(names, given, strict=False)) | named | {"caller": Returns(str)}
        self.check_body(called.template, called.node.body, called.scope | arguments)
        return str

    def filter(self, node, scope):
        value, *_ = (self.visit(child, scope) for child in node.iter_child_nodes())
        if node.name not in self.environment.filters:
            return self.fault(node, f"there is no filter '{node.name}'")
        if node.name in ("first", "last"):
            return element_of(value)
        return value if node.name in KEEP_THE_ELEMENTS else result_of(self.environment.filters[node.name])


def bind(target, hint, scope):
    if isinstance(target, nodes.Tuple):
        parts = get_args(hint) if get_origin(hint) is tuple else [Any] * len(target.items)
        for part, part_hint in zip(target.items, parts, strict=True):
            bind(part, part_hint, scope)
    else:
        scope[target.name] = hint


def without_none(hint):
    if get_origin(hint) not in (Union, UnionType):
        return hint
    kinds = [kind for kind in get_args(hint) if kind is not NoneType]
    return kinds[0] if len(kinds) == 1 else Any


def element_of(hint):
    return Faulty if hint is Faulty else next(iter(get_args(without_none(hint))), Any)


def hints_of(thing):
    try:
        return get_type_hints(thing)
    except (NameError, TypeError):  # a library's hints may name types that it imports only for type checkers
        return {}


def result_of(function):
    return hints_of(function).get("return", Any)
