# Time partykit's mob with von Mises leaves, and list the nodes of its tree.
#   Rscript mob.R DATA.csv [MAX_DEPTH]
# The response is `y`, in radians, and all other columns may split. The root has depth 0.
suppressMessages({
  library(partykit)
  library(jsonlite)
})

solve_kappa <- function(length) {
  kappa <- length * (2 - length^2) / max(1 - length^2, 1e-12)
  if (kappa > 1e4) return(kappa)
  repeat {
    ratio <- besselI(kappa, 1, TRUE) / besselI(kappa, 0, TRUE)
    change <- (length - ratio) / (1 - ratio / kappa - ratio^2)
    kappa <- kappa + change
    if (abs(change) < 1e-7 * kappa) return(kappa)
  }
}

leaf <- function(y, x = NULL, start = NULL, weights = NULL, offset = NULL, ...,
                 estfun = FALSE, object = FALSE) {
  across <- mean(cos(y))
  up <- mean(sin(y))
  mu <- atan2(up, across)
  resultant <- sqrt(across^2 + up^2)
  kappa <- solve_kappa(resultant)
  scaled <- if (kappa > 1e4) 1 / sqrt(2 * pi * kappa) else besselI(kappa, 0, TRUE)
  list(
    coefficients = c(mu, kappa),
    objfun = length(y) * (kappa * (1 - resultant) + log(2 * pi * scaled)),
    estfun = if (estfun) cbind(kappa * sin(y - mu), cos(y - mu) - resultant)
  )
}

# The node and all below it, in preorder, under the keys of circtrees' `to_dict`.
flatten <- function(node, columns) {
  fit <- node$info
  entry <- list(id = node$id, n = fit$nobs, mu = fit$coefficients[1],
                kappa = fit$coefficients[2], loglik = -fit$objfun)
  if (is.matrix(fit$test)) entry$statistic <- as.list(fit$test[1, ])
  if (is.terminal(node)) return(list(entry))
  rule <- node$split
  column <- columns[[rule$varid]]
  entry$variable <- names(columns)[rule$varid]
  if (is.factor(column)) {
    entry$left_levels <- as.list(levels(column)[rule$index %in% 1])
  } else {
    entry$threshold <- rule$breaks
  }
  entry$children <- lapply(node$kids, function(kid) kid$id)
  do.call(c, c(list(list(entry)), lapply(node$kids, flatten, columns)))
}

arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1], stringsAsFactors = TRUE)
model <- reformulate(setdiff(names(rows), "y"), "y")
control <- mob_control(maxdepth = 1 + as.numeric(c(arguments, Inf)[2]))
timing <- system.time(tree <- mob(model, data = rows, fit = leaf, control = control))
nodes <- flatten(node_party(tree), tree$data)
loglik <- sum(vapply(nodes[nodeids(tree, terminal = TRUE)], function(node) node$loglik, 0))
answer <- list(seconds = timing[["elapsed"]], leaves = width(tree), loglik = loglik, nodes = nodes)
cat(toJSON(answer, auto_unbox = TRUE, digits = NA))
