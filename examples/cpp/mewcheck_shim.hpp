// The program's side of mewcheck's line protocol, version 1. Needs C++17 and nlohmann/json.
//
// Draw every integer with Rng::index and every acceptance with Rng::accept, write
//   State step(const Problem&, const State&, Rng&)
// and end main with `return mewcheck::serve(step, abilities);`. Log only to standard error.
#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <iostream>
#include <nlohmann/json.hpp>
#include <random>
#include <string>
#include <vector>

namespace mewcheck {

using nlohmann::json;

// Edges are named by their place in Problem::edges. The marked edges are in the tree too.
struct State {
  std::vector<int> tree, marked;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, tree, marked)

// A plan's weight is exp(J) * (product of t(district))^forest_power * t(Q)^quotient_power.
struct Problem {
  int nodes = 0, districts = 0;
  std::vector<std::array<int, 2>> edges;
  std::vector<std::int64_t> populations;
  std::array<std::int64_t, 2> bounds{};  // inclusive
  double forest_power = 0, quotient_power = 0;
  json energy;  // the terms of J
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Problem, nodes, districts, edges, populations, bounds,
                                   forest_power, quotient_power, energy)

struct Abilities {
  std::vector<std::string> targets, energies;
  json districts = nullptr;  // a list, or null for any number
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

  void follow(const json& script) { script_ = &script, draws_ = json::array(); }
  json& draws() { return draws_; }

 private:
  template <class Size>
  int note(const char* kind, const Size& size, int taken, int site) {
    if (!script_) return taken;
    if (draws_.size() < script_->size()) taken = (*script_)[draws_.size()];
    draws_.push_back(json::array({kind, size, taken, site}));
    return taken;
  }

  std::mt19937_64 engine_;
  const json* script_ = nullptr;
  json draws_;
};

template <class Step>
json answer(const json& request, Step& step, const Abilities& can, Problem& problem) {
  const std::string type = request.at("type");
  if (type == "hello") {
    return {{"type", "hello"},        {"protocol", 1},
            {"targets", can.targets}, {"modes", json::array({"scripted", "seeded"})},
            {"energies", can.energies}, {"districts", can.districts}};
  }
  if (type == "problem") {
    problem = request.get<Problem>();
    return {{"type", "ready"}};
  }
  Rng rng(request.at("seed").get<std::uint64_t>());
  json results = json::array();
  if (type == "replay") {
    const State start = request.at("state");
    for (const json& script : request.at("scripts")) {
      rng.follow(script);
      json& run = results.emplace_back();
      run["state"] = step(problem, start, rng);
      run["draws"] = std::move(rng.draws());
    }
    return {{"type", "runs"}, {"runs", std::move(results)}};
  }
  const long records = request.at("records"), thin = request.at("thin");
  for (State state : request.at("starts")) {
    json& walk = results.emplace_back(json::array());
    for (long record = 0; record < records; ++record) {
      for (long taken = 0; taken < thin; ++taken) state = step(problem, state, rng);
      walk.push_back(state);
    }
  }
  return {{"type", "walks"}, {"walks", std::move(results)}};
}

template <class Step>
int serve(Step step, const Abilities& can) {
  Problem problem;
  for (std::string line; std::getline(std::cin, line);) {
    try {
      std::cout << answer(json::parse(line), step, can, problem) << std::endl;
    } catch (const std::exception& error) {
      std::cout << json{{"type", "error"}, {"message", error.what()}} << std::endl;
    }
  }
  return 0;
}

}  // namespace mewcheck
