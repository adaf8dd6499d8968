"""Readable walks. `walk` is the Marked Edge Walk, and `mixture` and `weighted` are its variants.

`reversible_recom`, `merge_split` and `cycle_walk` are the walks that it is compared with.
`county_merge_split` keeps counties together, and `splitting` draws weighted plans with no chain.
"""

from mew_reference.walk import Problem, State, balanced_start, chain, plan_of, propose, step, tau

__all__ = ["Problem", "State", "balanced_start", "chain", "plan_of", "propose", "step", "tau"]
