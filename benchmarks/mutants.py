"""Small edits of the reference walk's source, each at one place."""

import ast
import copy
import inspect
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

from mew_reference import walk

EDITED = {
    *("cycle_step", "marked_edge_step", "propose", "cycle_ratio", "degree_ratio", "density"),
    *("tau", "forest_count", "quotient_edges", "_is_balanced", "metropolis", "_odds", "step"),
}
_OPERATORS = {
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Add: ast.Sub,
    ast.Sub: ast.BitOr,
    ast.BitOr: ast.BitXor,
}
_RELATIONS = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt],
    ast.Eq: [ast.NotEq, ast.LtE, ast.GtE],
    ast.NotEq: [ast.Lt, ast.Gt],
    ast.In: [ast.NotIn],
}
_ALIKE = [
    {"du", "dv", "du_new", "dv_new"},
    {"before", "after"},
    {"old", "new", "state"},
    {"u", "v"},
    {"added", "removed"},
    {"lo", "hi"},
    {"tree", "marked"},
]
_LISTS = ["{}[:-1] or {}", "{}[1:] or {}", "{}[:4]", "{}[:8]", "{}[::-1]", "[*{}, {}[0]]"]
_RATIOS = ["min({}, 1)", "min({}, 3)", "max({}, Fraction(1, 20))", "{} ** 2", "1 / {}", "float({})"]
_RATIOS += ["{} * Fraction(101, 100)", "Fraction(round({} * 50), 50)"]


class Mutant(NamedTuple):
    edit: str
    source: str

    def step(self) -> Any:
        names: dict[str, Any] = {"__name__": walk.__name__}
        exec(compile(self.source, "mutant.py", "exec"), names)
        return names["step"]


def mutants(seed: int) -> list[Mutant]:
    """All of them, in a seeded order."""
    module, found = ast.parse(inspect.getsource(walk)), {}
    for function in module.body:
        if isinstance(function, ast.FunctionDef) and function.name in EDITED:
            body = [node for statement in function.body for node in ast.walk(statement)]
            names = {node.id for node in body if isinstance(node, ast.Name)}
            for node in body:
                for new in _edits(node, names, function.name):
                    edited = copy.deepcopy(module, {id(node): new})
                    edit = f"`{ast.unparse(node)}` to `{ast.unparse(new)}`"
                    found.setdefault(ast.unparse(edited), f"line {node.lineno}: {edit}")
    ordered = [Mutant(edit, source) for source, edit in found.items()]
    Random(seed).shuffle(ordered)
    return ordered


def _edits(node: Any, names: set[str], function: str) -> Iterator[Any]:
    def changed(**fields: Any) -> Any:
        return type(node)(**{**dict(ast.iter_fields(node)), **fields})

    def wrapped(form: str, inner: Any) -> Any:
        return ast.parse(form.replace("{}", f"({ast.unparse(inner)})"), mode="eval").body

    match node:
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            yield from (
                changed(op=_OPERATORS[type(op)]()),
                changed(left=right, right=left),
                left,
                right,
            )
        case ast.BoolOp(values=values, op=op):
            yield from (*values, changed(op=ast.Or() if isinstance(op, ast.And) else ast.And()))
        case ast.Compare(ops=ops):
            for place, op in enumerate(ops):
                for other in _RELATIONS.get(type(op), []):
                    yield changed(ops=[*ops[:place], other(), *ops[place + 1 :]])
            yield ast.Constant(False)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(abs(value - 1)))
        case ast.Name(id=name, ctx=ast.Load()):
            others = (group & names - {name} for group in _ALIKE if name in group)
            yield from (changed(id=other) for group in others for other in sorted(group))
        case ast.Attribute(attr=attr, ctx=ast.Load()):
            others = (group - {attr, "state", "new"} for group in _ALIKE if attr in group)
            yield from (changed(attr=other) for group in others for other in sorted(group))
        case ast.Call(func=ast.Attribute(attr="choice"), args=[options]):
            yield from (changed(args=[wrapped(form, options)]) for form in _LISTS)
        case ast.Call(func=ast.Name(id="cycle_ratio" | "degree_ratio" | "_odds")):
            yield from (wrapped(form, node) for form in _RATIOS)
        case ast.Call(func=ast.Name(id="quotient_edges")):
            yield wrapped("set({})", node)
