# Time partykit's mob with von Mises leaves.
#   Rscript mob.R DATA.csv       (the response is `y`, in radians; all other columns may split)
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

rows <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
model <- reformulate(setdiff(names(rows), "y"), "y")
timing <- system.time(tree <- mob(model, data = rows, fit = leaf))
cat(toJSON(list(seconds = timing[["elapsed"]], leaves = width(tree)), auto_unbox = TRUE))
