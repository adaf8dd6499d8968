# The program's side of mewcheck's line protocol, version 1. Needs the jsonlite package.
#
# Write step(problem, state, rng), drawing only with rng$index, rng$accept and rng$tree, and end the
# script with mewcheck_serve(step, ...). For code that runs whole chains, see mewcheck_serve_runs,
# and for a sampler that is no chain, mewcheck_serve_draws.
# Log with message(), which goes to standard error.
#
# Everything counts from 1 here. problem$edges has a row for each edge. A state is list(tree, marked)
# of row numbers; with space = "forests" it is a vector of row numbers, and with space = "plans" a
# district for each node. A plan's weight is
# exp(J) * (product of t(district))^forest_power * t(Q)^quotient_power, or 0 if it breaks one of
# problem$require. problem$counties gives each node's county, if the target has counties. A program
# gets those only if it is served with requirements = c("cut-edges", ...) or counties = TRUE.

# jsonlite::toJSON would take longer than the steps do.
mewcheck_list <- function(items) paste0("[", paste(items, collapse = ","), "]")
mewcheck_numbers <- function(numbers) mewcheck_list(as.integer(numbers) - 1L)

mewcheck_wilson <- function(problem, edges) {
  ends <- problem$edges[edges, , drop = FALSE]
  beyond <- function(node) sum(ends[onward[node], ]) - node
  onward <- integer(problem$nodes)
  joined <- seq_len(problem$nodes) %in% ends[1]
  for (start in unique(c(ends))) {
    node <- start
    while (!joined[node]) {
      around <- which(ends[, 1] == node | ends[, 2] == node)
      onward[node] <- around[sample.int(length(around), 1)]
      node <- beyond(node)
    }
    while (!joined[start]) {
      joined[start] <- TRUE
      start <- beyond(start)
    }
  }
  sort(edges[onward])
}

mewcheck_rng <- function(script = NULL) {
  draws <- character()
  note <- function(kind, size, taken, site) {
    if (is.null(script)) return(taken)
    at <- length(draws) + 1
    if (at <= length(script)) taken <- as.integer(unlist(script[[at]]))
    written <- if (kind == "tree") mewcheck_list(taken) else taken
    draws[at] <<- sprintf('["%s",%s,%s%s]', kind, size, written,
                          if (is.null(site)) "" else sprintf(',"%s"', site))
    taken
  }
  list(
    # Uniform on 1..options. Naming the `site` lets mewcheck recognise a loop.
    index = function(options, site = NULL) {
      note("index", sprintf("%d", options), sample.int(options, 1) - 1L, site) + 1L
    },
    # TRUE with probability min(1, top / bottom). Whole numbers make the evidence exact.
    accept = function(top, bottom = 1, site = NULL) {
      rejected <- as.integer(runif(1) * bottom >= top)
      note("accept", sprintf("[%.17g,%.17g]", top, bottom), rejected, site) == 0
    },
    # A uniform spanning tree of the connected subgraph with these edges.
    tree = function(problem, edges, site = NULL) {
      note("tree", mewcheck_numbers(edges), mewcheck_wilson(problem, edges) - 1L, site) + 1L
    },
    draws = function() draws
  )
}

mewcheck_serve <- function(step, targets, energies = character(), districts = NULL,
                           space = "marked-trees", ...) {
  numbers <- function(message) as.integer(unlist(message)) + 1L
  decode <- if (space == "marked-trees") function(state) lapply(state, numbers) else numbers
  encode <- if (space != "marked-trees") mewcheck_numbers else function(state) {
    sprintf('{"tree":%s,"marked":%s}', mewcheck_numbers(state$tree), mewcheck_numbers(state$marked))
  }
  if (space == "draws") encode <- mewcheck_drawn
  hello <- list(modes = c("scripted", "seeded"), space = space, ...)
  mewcheck_converse(hello, targets, energies, districts, function(request, problem) {
    if (request$type == "replay") {
      start <- decode(request$state)
      runs <- vapply(request$scripts, function(script) {
        rng <- mewcheck_rng(script)
        state <- encode(step(problem, start, rng))
        sprintf('{"state":%s,"draws":%s}', state, mewcheck_list(rng$draws()))
      }, "")
      return(sprintf('{"type":"runs","runs":%s}', mewcheck_list(runs)))
    }
    rng <- mewcheck_rng()
    walks <- vapply(lapply(request$starts, decode), function(state) {
      mewcheck_list(vapply(seq_len(request$records), function(record) {
        for (taken in seq_len(request$thin)) state <<- step(problem, state, rng)
        encode(state)
      }, ""))
    }, "")
    sprintf('{"type":"walks","walks":%s}', mewcheck_list(walks))
  })
}

# For a sampler that is no chain. draw(problem, rng) returns a plan, a matrix with a column for each
# plan of a population, or list(plans = either, log_weights = ...). A failed attempt has -Inf. If it
# draws from R's own generator, mewcheck notices, and tests it statistically.
mewcheck_serve_draws <- function(draw, targets, ...) {
  mewcheck_serve(function(problem, state, rng) draw(problem, rng), targets, space = "draws", ...)
}

mewcheck_drawn <- function(drawn) {
  if (!is.list(drawn)) drawn <- list(plans = drawn, log_weights = numeric(NCOL(drawn)))
  logs <- drawn$log_weights
  if (anyNA(logs) || any(logs == Inf)) stop("a log weight is NaN or Inf")
  plans <- if (all(logs == -Inf)) rep("[]", length(logs)) else {
    apply(as.matrix(drawn$plans), 2, function(plan) mewcheck_numbers(plan[!is.na(plan)]))
  }
  sprintf('{"plans":%s,"log_weights":%s}', mewcheck_list(plans),
          mewcheck_list(ifelse(logs == -Inf, "null", sprintf("%.17g", logs))))
}

# For code that keeps state of its own, and draws from R's generator. run(problem, plan, steps) runs
# one unbroken chain. It returns a matrix with a row for each node and a column for each step, as
# redist does, with or without the start; or, with ends_only, the last plan alone.
mewcheck_serve_runs <- function(run, targets, energies = character(), districts = NULL,
                                ends_only = FALSE, ...) {
  hello <- list(modes = I("plans"), ends_only = ends_only, ...)
  mewcheck_converse(hello, targets, energies, districts, function(request, problem) {
    steps <- request$records * request$thin
    walks <- vapply(request$starts, function(start) {
      plans <- as.matrix(run(problem, as.integer(unlist(start)) + 1L, steps))
      kept <- if (ends_only) 1 else ncol(plans) - steps + seq_len(request$records) * request$thin
      mewcheck_list(apply(plans[, kept, drop = FALSE], 2, mewcheck_numbers))
    }, "")
    sprintf('{"type":"walks","walks":%s}', mewcheck_list(walks))
  })
}

# Answers hello and problem itself, and leaves the other requests to `answer`.
mewcheck_converse <- function(hello, targets, energies, districts, answer) {
  problem <- NULL
  hello$requirements <- I(as.character(hello$requirements))
  reply <- function(request) {
    if (!is.null(request$seed)) set.seed(request$seed)
    switch(request$type,
      hello = jsonlite::toJSON(auto_unbox = TRUE, null = "null", c(hello, list(
        type = "hello", protocol = 1, targets = I(targets), energies = I(energies),
        districts = if (!is.null(districts)) I(districts)
      ))),
      problem = {
        request$edges <- matrix(as.integer(unlist(request$edges)) + 1L, ncol = 2, byrow = TRUE)
        request$populations <- as.numeric(unlist(request$populations))
        request$bounds <- as.numeric(unlist(request$bounds))
        request$counties <- as.integer(unlist(request$counties)) + 1L
        problem <<- request
        '{"type":"ready"}'
      },
      answer(request, problem)
    )
  }

  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1))) {
    cat(tryCatch(reply(jsonlite::parse_json(line)), error = function(error) {
      jsonlite::toJSON(list(type = "error", message = conditionMessage(error)), auto_unbox = TRUE)
    }), "\n", sep = "")
    flush(stdout())
  }
}
