# MASS's trimmed fits of cos v and sin v on the harmonics of u, for each data set in a table.
#   Rscript robust.R DATA.csv METHOD...
# The columns are set, order, u and v, in radians. Prints the objectives and the time as JSON.
suppressMessages({library(MASS); library(jsonlite)})
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])

run <- function(rows, method) {
  phases <- rows$u %o% seq_len(rows$order[1])
  x <- cbind(cos(phases), sin(phases))
  fitter <- match.fun(paste0(method, "reg"))
  started <- proc.time()[["elapsed"]]
  fits <- list(fitter(x, cos(rows$v)), fitter(x, sin(rows$v)))
  list(seconds = proc.time()[["elapsed"]] - started,
       objective = vapply(fits, function(fit) fit$crit, 0))
}

set.seed(1)
methods <- setNames(nm = arguments[-1])
results <- lapply(methods, function(m) unname(lapply(split(table, table$set), run, m)))
cat(toJSON(results, auto_unbox = TRUE, digits = NA))
