// The program's side of mewcheck's line protocol, version 1. Needs C++17 and nlohmann/json.
//
// Draw with Rng::index, Rng::accept and Rng::tree only, write
//   State step(const Problem&, const State&, Rng&)
// and end main with `return mewcheck::serve(step, abilities);`. For a step on a Forest or a Plan,
// write serve<Forest> or serve<Plan>. For code that runs whole chains, see serve_runs, and
// for a sampler that is no chain, serve_draws.
// Log only to standard error.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <exception>
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <random>
#include <set>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace mewcheck {

using nlohmann::json;

// Edges are named by their place in Problem::edges. The marked edges are in the tree too.
struct State {
  std::vector<int> tree, marked;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, tree, marked)

struct Forest {
  std::vector<int> edges;
};
inline void to_json(json& j, const Forest& forest) { j = forest.edges; }
inline void from_json(const json& j, Forest& forest) { j.get_to(forest.edges); }

// A district for each node, counted from 0.
struct Plan {
  std::vector<int> labels;
};
inline void to_json(json& j, const Plan& plan) { j = plan.labels; }
inline void from_json(const json& j, Plan& plan) { j.get_to(plan.labels); }

// One call of a sampler that is no chain: a plan or a population, with any importance weights.
// A failed attempt has the log weight -INFINITY.
struct Drawn {
  std::vector<Plan> plans;
  std::vector<double> log_weights;
};
inline void to_json(json& j, const Drawn& drawn) {
  j = {{"plans", drawn.plans}};
  for (double log : drawn.log_weights) {
    if (!(log < INFINITY)) throw std::domain_error("a log weight is NaN or +infinity");
    j["log_weights"].push_back(log);  // -INFINITY is written as null
  }
}
inline void from_json(const json&, Drawn&) {}

// A plan's weight is exp(J) * (product of t(district))^forest_power * t(Q)^quotient_power.
struct Problem {
  int nodes = 0, districts = 0;
  std::vector<std::array<int, 2>> edges;
  std::vector<std::int64_t> populations;
  std::array<std::int64_t, 2> bounds{};  // inclusive
  double forest_power = 0, quotient_power = 0;
  json energy;  // the terms of J
  json require;  // a plan that breaks one of these has no weight
  std::vector<int> counties;  // of each node; empty if the target has none
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Problem, nodes, districts, edges, populations, bounds,
                                   forest_power, quotient_power, energy, require, counties)

struct Abilities {
  std::vector<std::string> targets, energies;
  json districts = nullptr;  // a list, or null for any number
  std::vector<std::string> requirements = {};  // the observables on which it heeds one
  bool counties = false;
};

class Rng {
 public:
  explicit Rng(std::uint64_t seed) : engine_(seed) {}

  // Uniform on 0..options-1. The caller's line lets mewcheck recognise a loop.
  int index(std::size_t options, int site = __builtin_LINE()) {
    int taken = std::uniform_int_distribution<int>(0, int(options) - 1)(engine_);
    return note("index", options, taken, site);
  }

  // True with probability min(1, top / bottom). Whole numbers make the evidence exact.
  bool accept(double top, double bottom = 1, int site = __builtin_LINE()) {
    bool accepted = std::uniform_real_distribution<double>()(engine_) * bottom < top;
    return note("accept", std::array<double, 2>{top, bottom}, accepted ? 0 : 1, site) == 0;
  }

  // A uniform spanning tree of the connected subgraph with these edges, by Wilson's algorithm.
  std::vector<int> tree(const Problem& p, const std::vector<int>& edges,
                        int site = __builtin_LINE()) {
    std::map<int, std::vector<int>> around;
    for (int e : edges) around[p.edges[e][0]].push_back(e), around[p.edges[e][1]].push_back(e);
    std::map<int, int> onward;
    std::set<int> joined;
    std::vector<int> taken;
    auto beyond = [&](int node) { return p.edges[onward[node]][0] + p.edges[onward[node]][1] - node; };
    for (const auto& [start, _] : around) {
      if (joined.empty()) joined.insert(start);
      for (int node = start; !joined.count(node); node = beyond(node)) {
        const auto& options = around[node];
        onward[node] = options[std::uniform_int_distribution<int>(0, options.size() - 1)(engine_)];
      }
      for (int node = start; joined.insert(node).second; node = beyond(node))
        taken.push_back(onward[node]);
    }
    std::sort(taken.begin(), taken.end());
    return note("tree", edges, taken, site);
  }

  // For code that draws in its own way, which only serve_runs can take.
  std::mt19937_64& engine() { return engine_; }

  void follow(const json& script) { script_ = &script, draws_ = json::array(); }
  json& draws() { return draws_; }

 private:
  template <class Size, class Taken>
  Taken note(const char* kind, const Size& size, Taken taken, int site) {
    if (!script_) return taken;
    if (draws_.size() < script_->size()) (*script_)[draws_.size()].get_to(taken);
    draws_.push_back(json::array({kind, size, taken, site}));
    return taken;
  }

  std::mt19937_64 engine_;
  const json* script_ = nullptr;
  json draws_;
};

// Answers hello and problem itself, and leaves the other requests to `answer`.
template <class Answer>
int converse(json hello, const Abilities& can, Answer answer) {
  hello.update({{"type", "hello"},          {"protocol", 1},
                {"targets", can.targets},   {"energies", can.energies},
                {"districts", can.districts}, {"counties", can.counties},
                {"requirements", can.requirements}});
  Problem problem;
  for (std::string line; std::getline(std::cin, line);) {
    json reply;
    try {
      const json request = json::parse(line);
      if (request.at("type") == "hello") {
        reply = hello;
      } else if (request.at("type") == "problem") {
        json given = {{"require", json::array()}, {"counties", json::array()}};
        given.update(request);
        problem = given.get<Problem>();
        reply = {{"type", "ready"}};
      } else {
        Rng rng(request.at("seed").get<std::uint64_t>());
        reply = answer(request, problem, rng);
      }
    } catch (const std::exception& error) {
      reply = {{"type", "error"}, {"message", error.what()}};
    }
    std::cout << reply << std::endl;
  }
  return 0;
}

template <class Position = State, class Step>
int serve(Step step, const Abilities& can) {
  const char* space = std::is_same_v<Position, Plan>     ? "plans"
                      : std::is_same_v<Position, Drawn>  ? "draws"
                      : std::is_same_v<Position, Forest> ? "forests"
                                                         : "marked-trees";
  const json hello = {{"modes", json::array({"scripted", "seeded"})}, {"space", space}};
  return converse(hello, can, [&](const json& request, const Problem& problem, Rng& rng) -> json {
    json results = json::array();
    if (request.at("type") == "replay") {
      const Position start = request.at("state");
      for (const json& script : request.at("scripts")) {
        rng.follow(script);
        json& run = results.emplace_back();
        run["state"] = step(problem, start, rng);
        run["draws"] = std::move(rng.draws());
      }
      return {{"type", "runs"}, {"runs", std::move(results)}};
    }
    const long records = request.at("records"), thin = request.at("thin");
    for (Position state : request.at("starts")) {
      json& walk = results.emplace_back(json::array());
      for (long record = 0; record < records; ++record) {
        for (long taken = 0; taken < thin; ++taken) state = step(problem, state, rng);
        walk.push_back(state);
      }
    }
    return {{"type", "walks"}, {"walks", std::move(results)}};
  });
}

// For a sampler that is no chain: `Drawn draw(const Problem&, Rng&)`.
template <class Draw>
int serve_draws(Draw draw, const Abilities& can) {
  return serve<Drawn>([&](const Problem& p, const Drawn&, Rng& rng) { return draw(p, rng); }, can);
}

// For code that keeps state of its own. `run(problem, plan, steps, rng)` runs one unbroken chain,
// and returns a std::vector<Plan> with the plan after each step, or else only the last Plan.
template <class Run>
int serve_runs(Run run, const Abilities& can) {
  constexpr bool ends_only =
      std::is_same_v<std::invoke_result_t<Run, const Problem&, const Plan&, long, Rng&>, Plan>;
  const json hello = {{"modes", json::array({"plans"})}, {"ends_only", ends_only}};
  return converse(hello, can, [&](const json& request, const Problem& problem, Rng& rng) -> json {
    const long records = request.at("records"), thin = request.at("thin");
    json walks = json::array();
    for (const Plan start : request.at("starts")) {
      json& walk = walks.emplace_back(json::array());
      const auto plans = run(problem, start, records * thin, rng);
      if constexpr (ends_only) {
        walk.push_back(plans);
      } else {
        for (long record = 1; record <= records; ++record) walk.push_back(plans.at(record * thin - 1));
      }
    }
    return {{"type", "walks"}, {"walks", std::move(walks)}};
  });
}

}  // namespace mewcheck
