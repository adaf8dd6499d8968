"""States drawn in plain characters."""

from itertools import zip_longest
from string import ascii_uppercase

from mewcheck.errors import some_of
from mewcheck.model.findings import Counterexample, PicturedState

_WIDEST_GRID = 12
_MOST_LISTED = 40


def draw_counterexample(example: Counterexample) -> str:
    if example.grid and max(example.grid) <= _WIDEST_GRID:
        panels = [_on_grid(state, *example.grid) for state in example.states]
        width = max(len(line) for panel in panels for line in panel) + 6
        rows = zip_longest(*panels, fillvalue="")
        picture = ["".join(part.ljust(width) for part in row).rstrip() for row in rows]
        legend = ["letters: districts"]
        legend += ["--- |: tree edges"] * any(state.tree for state in example.states)
        legend += ["=#= #: marked edges"] * any(state.marked for state in example.states)
        picture.append(f"({';  '.join(legend)})")
    else:
        picture = [line for state in example.states for line in _as_lists(example, state)]
    return "\n".join(f"  {line}".rstrip() for line in [*picture, "", *example.lines])


def district_letter(district: int) -> str:
    rounds, letter = divmod(district, len(ascii_uppercase))
    return ascii_uppercase[letter] + "'" * rounds


def _on_grid(state: PicturedState, rows: int, columns: int) -> list[str]:
    def link(u: int, v: int, mark: str, tree: str) -> str:
        return mark if [u, v] in state.marked else tree if [u, v] in state.tree else ""

    names = [f"{node}{district_letter(label)}" for node, label in enumerate(state.districts)]
    width = max(map(len, names))
    lines = [state.label]
    for first in range(0, rows * columns, columns):
        row = range(first, first + columns)
        across = (names[u].rjust(width) + f" {link(u, u + 1, '=#=', '---'):3} " for u in row)
        lines.append("".join(across)[:-5])
        down = (link(u, u + columns, "#", "|").rjust(width) + " " * 5 for u in row)
        lines.append("".join(down).rstrip())
    return lines[:-1]


def _as_lists(example: Counterexample, state: PicturedState) -> list[str]:
    ids = example.node_ids

    def edges(pairs: list[list[int]]) -> str:
        return some_of((f"{ids[u]}-{ids[v]}" for u, v in pairs), _MOST_LISTED) or "none"

    lines = [f"{state.label}:"] + [f"  marked  {edges(state.marked)}"] * bool(state.marked)
    for district in sorted(set(state.districts)):
        nodes = [ids[node] for node, label in enumerate(state.districts) if label == district]
        inside = [
            e for e in state.tree if e not in state.marked and state.districts[e[0]] == district
        ]
        letter = district_letter(district)
        lines.append(f"  {letter}: nodes {some_of(nodes, _MOST_LISTED)}")
        lines[-1] += f";  tree {edges(inside)}" * bool(state.tree)
    return lines
