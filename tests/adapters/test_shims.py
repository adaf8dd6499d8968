"""Both shims on the other spaces, with a tree as one draw, and as runners of whole chains."""

import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest

import mewcheck
from mewcheck import Problem, Program
from toolchains import require_r_with_jsonlite
from walks import result

EXAMPLES = Path(__file__).parents[2] / "examples"
PATH = Problem("grid:1x4", 2)
DIAMOND = Problem(nx.diamond_graph(), 2, target="spanning-tree")
pytestmark = pytest.mark.usefixtures("no_diagnosis")

CPP = """
#include <numeric>
#include "mewcheck_shim.hpp"
using namespace mewcheck;

int pick(Rng& rng, int options) { return rng.index(options); }

Forest split(const Problem& p, const Forest&, Rng& rng) {
  std::vector<int> all(p.edges.size());
  std::iota(all.begin(), all.end(), 0);
  Forest forest{rng.tree(p, all)};
  forest.edges.erase(forest.edges.begin() + rng.index(forest.edges.size()));
  return forest;
}

Plan cut_at(int cut) { return {{0, cut < 2, cut < 3, 1}}; }

int main(int, char** arguments) {
  const std::string mode = arguments[1];
  const Abilities can{{"uniform", "spanning-tree", "forest"}, {}};
  if (mode == "forests") return serve<Forest>(split, can);
  if (mode == "draws")  // the first cut comes twice as often, and one attempt in five fails
    return serve_draws([](const Problem& p, Rng& rng) {
      const int cut = std::max(1, rng.index(5));
      if (cut == 4) return Drawn{{{}}, {-INFINITY}};
      return Drawn{{cut_at(cut)}, {cut == 1 ? -std::log(2.0) : 0.0}};
    }, {{"uniform"}, {}});
  if (mode == "one-site")
    return serve<Plan>([](auto&, auto&, Rng& rng) {
      pick(rng, 2);
      return cut_at(1 + pick(rng, 3));
    }, can);
  if (mode == "plans")
    return serve<Plan>([](auto&, auto&, Rng& rng) { return cut_at(1 + rng.index(3)); }, can);
  auto run = [](const Problem&, const Plan& plan, long steps, Rng& rng) {
    std::vector<Plan> plans;
    int cut = 4 - std::accumulate(plan.labels.begin(), plan.labels.end(), 0), heading = 1;
    while (steps--) {
      if (rng.index(4) == 0 || cut + heading < 1 || cut + heading > 3) heading = -heading;
      else cut += heading;
      plans.push_back(cut_at(cut));
    }
    return plans;
  };
  if (mode == "runs") return serve_runs(run, can);
  auto last = [&](auto& p, auto& x, long n, Rng& rng) { return run(p, x, n, rng).back(); };
  return serve_runs(last, can);
}
"""
R = """
source(file.path("{folder}", "mewcheck_shim.R"))
mode <- commandArgs(TRUE)[1]
targets <- c("uniform", "spanning-tree", "forest")
cut_at <- function(cut) 1 + (1:4 > cut)
run <- function(problem, plan, steps) {{
  cut <- sum(plan == 1)
  heading <- 1
  vapply(runif(steps), function(u) {{
    if (u < 0.25 || !(cut + heading) %in% 1:3) heading <<- -heading else cut <<- cut + heading
    cut_at(cut)
  }}, numeric(4))
}}
split <- function(problem, forest, rng) {{
  tree <- rng$tree(problem, seq_len(nrow(problem$edges)))
  tree[-rng$index(length(tree))]
}}
switch(mode,
  forests = mewcheck_serve(split, targets, space = "forests"),
  plans = mewcheck_serve(function(p, plan, rng) cut_at(rng$index(3)), targets, space = "plans"),
  draws = mewcheck_serve_draws(function(p, rng) {{
    cut <- max(1, rng$index(5) - 1)
    list(plans = cut_at(cut), log_weights = c(-log(2), 0, 0, -Inf)[cut])
  }}, targets),
  population = mewcheck_serve_draws(function(p, rng) sapply(sample(3, 200, TRUE), cut_at), targets),
  runs = mewcheck_serve_runs(run, targets),
  ends = mewcheck_serve_runs(function(p, x, n) run(p, x, n)[, n], targets, ends_only = TRUE)
)
"""


@pytest.fixture(scope="module")
def cpp(tmp_path_factory):
    if not shutil.which("g++") or not Path("/usr/include/nlohmann").exists():
        pytest.skip("needs g++ and nlohmann/json")
    program = tmp_path_factory.mktemp("cpp") / "program"
    command = ["g++", "-std=c++17", "-I", EXAMPLES / "cpp", "-x", "c++", "-", "-o", program]
    subprocess.run(command, input=CPP, text=True, check=True)
    return [program]


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    require_r_with_jsonlite()
    script = tmp_path_factory.mktemp("r") / "program.R"
    script.write_text(R.format(folder=EXAMPLES / "r"))
    return ["Rscript", script]


@pytest.mark.slow
@pytest.mark.parametrize("language", ["cpp", "r"])
def test_every_way_in(request, language):
    def checked(mode, problem):
        return mewcheck.check(
            Program([*request.getfixturevalue(language), mode]), problem, detect=0.05
        )

    assert (
        str(checked("forests", DIAMOND).strength) == str(checked("plans", PATH).strength) == "exact"
    )
    wrong = checked("forests", Problem(nx.diamond_graph(), 2, target="forest"))
    assert result(wrong, "other-target").figures == {"target": "spanning-tree"}
    # It always sets off in one direction, which only a long unbroken run forgives.
    assert checked("runs", PATH).strength.evidence == "statistical"
    assert str(checked("draws", PATH).strength) == "exact to rounding"
    if language == "r":
        assert checked("population", PATH).strength.evidence == "statistical"
    if language == "cpp":
        assert "share one site" in " ".join(checked("one-site", PATH).notes)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["cpp", "r"])
def test_the_last_plan_alone(request, language):
    program = Program([*request.getfixturevalue(language), "ends"])
    assert mewcheck.check(program, PATH, detect=0.05).verdict == "pass"
