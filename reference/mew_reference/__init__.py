"""A readable Marked Edge Walk. `walk` is the paper's; `mixture` and `weighted` are its variants."""

from mew_reference.walk import Problem, State, balanced_start, chain, plan_of, propose, step, tau

__all__ = ["Problem", "State", "balanced_start", "chain", "plan_of", "propose", "step", "tau"]
