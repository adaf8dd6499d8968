// The Marked Edge Walk for small graphs, written from the paper.
//
//   g++ -std=c++17 -O2 mew.cpp -o mew && mewcheck check --cmd ./mew
#include <algorithm>
#include <cmath>
#include <numeric>

#include "mewcheck_shim.hpp"

using mewcheck::Problem;
using mewcheck::Rng;
using mewcheck::State;
using Numbers = std::vector<int>;

bool has(const Numbers& set, int x) { return std::count(set.begin(), set.end(), x) > 0; }

Numbers without(Numbers set, const Numbers& others) {
  auto gone = [&](int x) { return has(others, x); };
  set.erase(std::remove_if(set.begin(), set.end(), gone), set.end());
  return set;
}

Numbers replaced(Numbers set, int old_member, int new_member) {
  std::replace(set.begin(), set.end(), old_member, new_member);
  return set;
}

Numbers touching(const Problem& p, const Numbers& edges, int node) {
  Numbers found;
  for (int e : edges)
    if (p.edges[e][0] == node || p.edges[e][1] == node) found.push_back(e);
  return found;
}

// Each node's component, named by its lowest node.
Numbers components(const Problem& p, const Numbers& edges) {
  Numbers label(p.nodes);
  std::iota(label.begin(), label.end(), 0);
  for (int e : edges) {
    int a = label[p.edges[e][0]], b = label[p.edges[e][1]];
    label = replaced(label, std::max(a, b), std::min(a, b));
  }
  return label;
}

// What is left of the tree and one more edge when leaves are pruned again and again.
Numbers cycle_of(const Problem& p, Numbers edges, int added) {
  edges.push_back(added);
  for (std::size_t before = 0; before != edges.size();) {
    before = edges.size();
    for (int node = 0; node < p.nodes; ++node)
      if (Numbers at = touching(p, edges, node); at.size() == 1) edges = without(edges, at);
  }
  return edges;
}

// Kirchhoff's determinant by Bareiss's method, which is exact while counts stay below 2^26.
double count_trees(const Numbers& nodes, const std::vector<std::array<int, 2>>& links) {
  const int n = nodes.size();
  std::vector<std::vector<double>> m(n, std::vector<double>(n));
  for (auto [u, v] : links) {
    int i = std::find(nodes.begin(), nodes.end(), u) - nodes.begin();
    int j = std::find(nodes.begin(), nodes.end(), v) - nodes.begin();
    if (i < n && j < n && i != j) ++m[i][i], ++m[j][j], --m[i][j], --m[j][i];
  }
  double pivot = 1;
  for (int k = 0; k + 1 < n; pivot = m[k][k], ++k)
    for (int i = k + 1; i < n; ++i)
      for (int j = k + 1; j < n; ++j) m[i][j] = (m[i][j] * m[k][k] - m[i][k] * m[k][j]) / pivot;
  return pivot;
}

// 1 / p(x) = tau / weight, or 0 if the state is not balanced.
double rarity(const Problem& p, const State& x) {
  const Numbers label = components(p, without(x.tree, x.marked));
  Numbers districts;
  double forest = 1;
  for (int lowest = 0; lowest < p.nodes; ++lowest) {
    Numbers members;
    std::int64_t people = 0;
    for (int node = 0; node < p.nodes; ++node)
      if (label[node] == lowest) members.push_back(node), people += p.populations[node];
    if (members.empty()) continue;
    if (people < p.bounds[0] || people > p.bounds[1]) return 0;
    districts.push_back(lowest);
    forest *= count_trees(members, p.edges);
  }
  if (int(districts.size()) != p.districts) return 0;
  std::vector<std::array<int, 2>> cut;
  for (auto [u, v] : p.edges)
    if (label[u] != label[v]) cut.push_back({label[u], label[v]});
  double energy = 0;
  for (const auto& term : p.energy) energy += term.at("slope").get<double>() * cut.size();
  return std::pow(forest, 1 - p.forest_power) *
         std::pow(count_trees(districts, cut), 1 - p.quotient_power) * std::exp(-energy);
}

State step(const Problem& p, const State& x, Rng& rng) {
  Numbers all(p.edges.size());
  std::iota(all.begin(), all.end(), 0);
  State y = x;
  Numbers cycle;
  int added = -1;
  if (const Numbers outside = without(all, x.tree); !outside.empty()) {
    added = outside[rng.index(outside.size())];
    cycle = cycle_of(p, x.tree, added);
    const Numbers free = without(cycle, x.marked);
    y.tree = replaced(x.tree, free[rng.index(free.size())], added);
  }

  double top = 1, bottom = 1;
  if (!x.marked.empty()) {
    const int old_mark = x.marked[rng.index(x.marked.size())];
    const int u = p.edges[old_mark][rng.index(2)];
    const Numbers around = touching(p, y.tree, u);
    const int new_mark = around[rng.index(around.size())];
    if (new_mark == added) return x;
    y.marked = replaced(x.marked, old_mark, new_mark);
    if (added >= 0) top = without(cycle, x.marked).size(), bottom = without(cycle, y.marked).size();

    const int v = p.edges[new_mark][0] + p.edges[new_mark][1] - u;
    const double du = touching(p, x.tree, u).size(), du_new = around.size();
    const double dv = touching(p, x.tree, v).size(), dv_new = touching(p, y.tree, v).size();
    const bool same = new_mark == old_mark;
    const double back = du_new * (same ? (du + dv) * dv_new : 1);
    const double forth = du * (same ? (du_new + dv_new) * dv : 1);
    top *= back, bottom *= forth;  // the marked-edge factor
  }

  const double rarity_of_y = rarity(p, y);
  if (rarity_of_y == 0) return x;  // unbalanced: the chain stays
  return rng.accept(top * rarity(p, x), bottom * rarity_of_y) ? y : x;
}

int main() {
  return mewcheck::serve(
      step, {{"uniform", "spanning-tree", "forest", "gamma"}, {"linear:cut-edges"}});
}
