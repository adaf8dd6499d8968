# The program's side of mewcheck's line protocol, version 1. Needs the jsonlite package.
#
# Write step(problem, state, rng), drawing only with rng$index and rng$accept, and end the script
# with mewcheck_serve(step, ...). Log with message(), which goes to standard error.
#
# Everything counts from 1 here. problem$edges has a row for each edge, and a state is
# list(tree, marked) of row numbers. A plan's weight is
# exp(J) * (product of t(district))^forest_power * t(Q)^quotient_power.

mewcheck_rng <- function(script = NULL) {
  draws <- character()
  note <- function(kind, size, taken, site) {
    if (is.null(script)) return(taken)
    at <- length(draws) + 1
    if (at <= length(script)) taken <- script[[at]]
    draws[at] <<- sprintf('["%s",%s,%d%s]', kind, size, taken,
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
    draws = function() draws
  )
}

mewcheck_serve <- function(step, targets, energies = character(), districts = NULL) {
  # jsonlite::toJSON would take longer than the steps do.
  listed <- function(items) paste0("[", paste(items, collapse = ","), "]")
  encode <- function(state) {
    sprintf('{"tree":%s,"marked":%s}',
            listed(as.integer(state$tree) - 1L), listed(as.integer(state$marked) - 1L))
  }
  decode <- function(state) lapply(state, function(edges) as.integer(unlist(edges)) + 1L)
  problem <- NULL

  answer <- function(request) {
    if (!is.null(request$seed)) set.seed(request$seed)
    switch(request$type,
      hello = jsonlite::toJSON(auto_unbox = TRUE, null = "null", list(
        type = "hello", protocol = 1, modes = c("scripted", "seeded"), targets = I(targets),
        energies = I(energies), districts = if (!is.null(districts)) I(districts)
      )),
      problem = {
        request$edges <- matrix(as.integer(unlist(request$edges)) + 1L, ncol = 2, byrow = TRUE)
        request$populations <- as.numeric(unlist(request$populations))
        request$bounds <- as.numeric(unlist(request$bounds))
        problem <<- request
        '{"type":"ready"}'
      },
      replay = {
        start <- decode(request$state)
        runs <- vapply(request$scripts, function(script) {
          rng <- mewcheck_rng(script)
          state <- encode(step(problem, start, rng))
          sprintf('{"state":%s,"draws":%s}', state, listed(rng$draws()))
        }, "")
        sprintf('{"type":"runs","runs":%s}', listed(runs))
      },
      walk = {
        rng <- mewcheck_rng()
        walks <- vapply(lapply(request$starts, decode), function(state) {
          listed(vapply(seq_len(request$records), function(record) {
            for (taken in seq_len(request$thin)) state <<- step(problem, state, rng)
            encode(state)
          }, ""))
        }, "")
        sprintf('{"type":"walks","walks":%s}', listed(walks))
      }
    )
  }

  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1))) {
    cat(tryCatch(answer(jsonlite::parse_json(line)), error = function(error) {
      jsonlite::toJSON(list(type = "error", message = conditionMessage(error)), auto_unbox = TRUE)
    }), "\n", sep = "")
    flush(stdout())
  }
}
