"""Coverage of Cheshire County's plans under the uniform target."""

import numpy as np

from mewcheck.experiments.setting import Setting
from mewcheck.model.exhibits import Chart, Series, distribution_chart
from mewcheck.model.observables import CutEdges
from mewcheck.truth.law import plan_law

_STRETCH = 250_000  # 27 MB of labels for the county's 27 nodes
_PAPER = {1_000_000: "about 0.99", 10_000_000: 1.0}  # the share of plans seen, by steps


def cheshire(setting: Setting) -> None:
    county = {"where": {"COUNTY": "Cheshire"}}
    problem = setting.new_hampshire(epsilon="0.10", **county)
    law, lengths = plan_law(problem), list(_PAPER)[: setting.size(1, 2)]
    setting.compare("plans at ε = 0.10", 34_225, len(law.plans))
    setting.compare(
        "plans at ε = 0.05, as the text has it",
        34_225,
        len(plan_law(setting.new_hampshire(epsilon="0.05", **county)).plans),
    )

    chain = setting.chain(problem)
    first_seen = {unit: np.full(len(law.plans), np.inf) for unit in ("steps", "balanced proposals")}
    steps = balanced = 0
    while balanced < lengths[-1]:
        stretch = chain.run(_STRETCH, plans=True)
        plans, at = np.unique(law.index(stretch.plans), return_index=True)
        for times, now in zip(
            first_seen.values(), (steps + at + 1, stretch.balanced[at]), strict=True
        ):
            times[plans] = np.minimum(times[plans], now)
        steps, balanced = steps + _STRETCH, stretch.balanced[-1]
    for length in lengths:
        for unit, times in first_seen.items():
            setting.compare(
                f"share of plans seen in {length:,} {unit}",
                _PAPER[length],
                np.mean(times <= length),
            )
    setting.compare("balanced proposals in a step", None, balanced / steps)

    cuts, seen = law.values(CutEdges()), first_seen["steps"] <= lengths[0]
    groups = {"enumerated": cuts, "sampled": cuts[seen], "unsampled": cuts[~seen]}
    for name, values in groups.items():
        paper = "higher" if name == "unsampled" else None
        setting.compare(
            f"mean cut edges of the {name} plans", paper, values.mean() if len(values) else None
        )
    laws = {name: (values, None) for name, values in groups.items()}
    setting.charts.append(
        distribution_chart(f"Cheshire County after {lengths[0]:,} steps", "cut edges", laws)
    )
    x = np.geomspace(1000, lengths[-1], 40).tolist()
    curves = [
        Series(unit, x, [float(np.mean(times <= n)) for n in x])
        for unit, times in first_seen.items()
    ]
    setting.charts.append(Chart("Coverage", "length", "share of plans seen", curves, log_x=True))
    setting.notes.append(
        "The paper's code redraws an unbalanced proposal, so each of its steps is a balanced "
        "proposal."
    )
