"""How long the paper's competitiveness target, as its text has it, takes to reach its pairwise KS.

    python benchmarks/competitiveness.py NH.json [STEPS]

The energy is on vote share alone, and ε is 0.05. `mewcheck reproduce` stops at the paper's length.
"""

import sys

import mewcheck
from mewcheck.diagnostics import decay

CHAINS, THIN = 4, 500

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    share = mewcheck.VoteShare("PRES16D", "PRES16R")
    energy = mewcheck.Gaussian(share, mean=50, beta=10)
    problem = mewcheck.Problem(sys.argv[1], 2, epsilon=0.05, pop_col="TOTPOP", energy=energy)
    steps = int(float(sys.argv[2])) if sys.argv[2:] else 300_000_000
    run = mewcheck.sample(problem, steps=steps, thin=THIN, chains=CHAINS, observables=[share])
    print("| Steps | Mean pairwise KS |\n|---|---|")
    for length, distance in zip(*decay(list(run.values[share]), points=31), strict=True):
        print(f"| {length * THIN:,} | {distance:.4f} |")
