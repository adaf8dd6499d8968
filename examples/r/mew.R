# The Marked Edge Walk for small graphs, written from the paper.
#
#   mewcheck check --cmd "Rscript mew.R"

this_file <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", this_file, fixed = TRUE)), "mewcheck_shim.R"))

without <- function(set, others) set[!set %in% others]
one_of <- function(options, rng) options[rng$index(length(options))]
degrees <- function(problem, edges) tabulate(problem$edges[edges, ], problem$nodes)

# What is left of the tree and one more edge when leaves are pruned again and again.
cycle_of <- function(problem, edges) {
  repeat {
    leaf <- degrees(problem, edges) == 1
    if (!any(leaf)) return(edges)
    edges <- edges[!(leaf[problem$edges[edges, 1]] | leaf[problem$edges[edges, 2]])]
  }
}

# Kirchhoff's determinant of a multigraph on `nodes`, whose links run from `a` to `b`.
count_trees <- function(nodes, a, b) {
  n <- length(nodes)
  links <- matrix(tabulate((match(a, nodes) - 1) * n + match(b, nodes), n * n), n)
  links <- links + t(links)
  round(det((diag(rowSums(links), n) - links)[-1, -1, drop = FALSE]))
}

# 1 / p(x) = tau / weight, or 0 if the state is not balanced.
rarity <- function(problem, state) {
  u <- problem$edges[, 1]
  v <- problem$edges[, 2]
  label <- seq_len(problem$nodes)
  for (e in without(state$tree, state$marked)) label[label == label[v[e]]] <- label[u[e]]
  districts <- unique(label)
  if (length(districts) != problem$districts) return(0)
  people <- vapply(districts, function(d) sum(problem$populations[label == d]), 0)
  if (any(people < problem$bounds[1] | people > problem$bounds[2])) return(0)
  cut <- label[u] != label[v]
  forest <- prod(vapply(districts, function(d) count_trees(which(label == d), u, v), 0))
  quotient <- count_trees(districts, label[u][cut], label[v][cut])
  energy <- sum(vapply(problem$energy, function(term) term$slope * sum(cut), 0))
  forest^(1 - problem$forest_power) * quotient^(1 - problem$quotient_power) * exp(-energy)
}

step <- function(problem, state, rng) {
  new <- state
  outside <- without(seq_len(nrow(problem$edges)), state$tree)
  added <- 0
  if (length(outside)) {
    added <- one_of(outside, rng)
    cycle <- cycle_of(problem, c(state$tree, added))
    new$tree <- without(c(state$tree, added), one_of(without(cycle, state$marked), rng))
  }

  ratio <- c(1, 1)  # numerator and denominator
  if (length(state$marked)) {
    old_mark <- one_of(state$marked, rng)
    u <- one_of(problem$edges[old_mark, ], rng)
    touching <- problem$edges[new$tree, 1] == u | problem$edges[new$tree, 2] == u
    new_mark <- one_of(new$tree[touching], rng)
    if (new_mark == added) return(state)
    new$marked[state$marked == old_mark] <- new_mark
    if (added) ratio <- c(sum(!cycle %in% state$marked), sum(!cycle %in% new$marked))

    ends <- c(u, sum(problem$edges[new_mark, ]) - u)
    before <- degrees(problem, state$tree)[ends]
    after <- degrees(problem, new$tree)[ends]
    bracket <- if (new_mark == old_mark) c(sum(before) * after[2], sum(after) * before[2]) else 1
    ratio <- ratio * c(after[1], before[1]) * bracket  # the marked-edge factor
  }

  rarity_of_new <- rarity(problem, new)
  if (rarity_of_new == 0) return(state)  # unbalanced: the chain stays
  if (rng$accept(ratio[1] * rarity(problem, state), ratio[2] * rarity_of_new)) new else state
}

mewcheck_serve(step, c("uniform", "spanning-tree", "forest", "gamma"), "linear:cut-edges")
