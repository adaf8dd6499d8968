"""The paper's ratio equations, and a researcher's own, as identities in counts and degrees."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import Any

import sympy

from mewcheck.errors import InputError, suggest
from mewcheck.model.findings import Check

MEANINGS = {
    "c": "|C∖M|",
    "c_new": "|C∖M′|",
    "du": "the degree of u in T",
    "du_new": "the degree of u in T′",
    "dv": "the degree of v in T",
    "dv_new": "the degree of v in T′",
    "same": "1 if m = m′, else 0",
    "reversible": "1 if m′ ≠ e₊, else 0",
}
SYMBOLS = {name: sympy.Symbol(name, nonnegative=True) for name in MEANINGS}
c, c_new, du, du_new, dv, dv_new, same, reversible = SYMBOLS.values()

_TREE = "reversible * c / c_new"
_MARK = "du_new / du * ((du + dv) / (du_new + dv_new) * dv_new / dv) ** same"
PAPER = {"tree-ratio": _TREE, "marked-edge-ratio": _MARK, "whole-ratio": f"{_TREE} * {_MARK}"}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# Ten and four times the paper's whole ratio or so; they keep SymPy's work on a formula short.
_MOST_CHARACTERS, _MOST_DEGREE = 1000, 64
# A mark that stays cannot have moved onto e₊, and leaves the cycle's count as it was.
_CASES: list[dict[Any, Any]] = [
    {same: 0, reversible: 1},
    {same: 0, reversible: 0},
    {same: 1, reversible: 1, c_new: c},
]


def parse_formula(text: str) -> sympy.Expr:
    """Read arithmetic on the symbols in `MEANINGS`. The text is never run as code."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"the formula has over {_MOST_CHARACTERS:,} characters; shorten it")
    try:
        return _built(ast.parse(text.strip().replace("^", "**"), mode="eval").body)[0]
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"ratio={text!r} is not a formula; write one like 'c / c_new'") from None


def _built(node: ast.expr) -> tuple[sympy.Expr, int]:
    """The expression and a bound on its degree, which keeps towers of powers from exploding."""
    match node:
        case ast.Name(id=name) if name in SYMBOLS:
            return SYMBOLS[name], 1
        case ast.Name(id=name):
            raise InputError(f"the formula has no symbol {name!r}; {suggest(name, SYMBOLS)}")
        case ast.Constant(value=int() | float() as value) if 0 <= value < 1e9:
            return sympy.Rational(str(+value)), 1
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            inner, degree = _built(operand)
            return _OPERATORS[type(op)](inner), degree
        case ast.BinOp(left=left, op=op, right=right) if type(op) in {ast.Pow, *_OPERATORS}:
            (first, m), (second, n) = _built(left), _built(right)
            degree = m * _largest_exponent(second) if isinstance(op, ast.Pow) else m + n
            if degree > _MOST_DEGREE:
                raise InputError(f"the formula's degree is over {_MOST_DEGREE}; simplify it")
            return _OPERATORS.get(type(op), operator.pow)(first, second), degree
    raise InputError(
        f"the formula cannot hold {ast.unparse(node)!r}; use numbers, + - * / ** and "
        + ", ".join(SYMBOLS)
    )


def _largest_exponent(exponent: sympy.Expr) -> int:
    values = [exponent.subs(case) for case in _CASES]
    if not all(value.is_Integer for value in values):
        raise InputError(f"the exponent {exponent} must be whole, and use only same or reversible")
    return max(1, *(abs(int(value)) for value in values))


def _true_ratios() -> dict[str, sympy.Expr]:
    """From the chance of each draw: e₊, e₋, then m, either end of it that can give m′, and v."""
    outside, marks = sympy.symbols("outside marks", positive=True)
    tree = (reversible / (outside * c_new)) / (1 / (outside * c))
    mark = ((1 / du + same / dv) / (2 * marks)) / ((1 / du_new + same / dv_new) / (2 * marks))
    return {"tree-ratio": tree, "marked-edge-ratio": mark, "whole-ratio": tree * mark}


def _equal(left: sympy.Expr, right: sympy.Expr, case: dict[Any, Any]) -> bool:
    return bool(sympy.cancel((left - right).subs(case)) == 0)


def is_identity(formula: sympy.Expr) -> bool:
    """Where the mark stays, the two ends may count as one path or as two."""
    merged = _true_ratios()["whole-ratio"]
    forms = (merged, merged.subs(same, 0))
    return all(any(_equal(formula, form, case) for form in forms) for case in _CASES)


def paper_equations() -> list[Check]:
    checks = []
    for name, truth in _true_ratios().items():
        holds = all(_equal(parse_formula(PAPER[name]), truth, case) for case in _CASES)
        message = (
            f"{PAPER[name]} {'is' if holds else 'is not'} the ratio of the reverse and "
            "forward probabilities."
        )
        checks.append(Check(name, "every graph", "pass" if holds else "fail", "symbolic", message))
    return checks
