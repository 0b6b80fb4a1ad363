# Time and memory of circular::lm.circular on y ~ x + one, started at the given slopes.
#   Rscript lm_circular.R DATA.csv SLOPE SLOPE
suppressPackageStartupMessages(library(circular))
words <- commandArgs(trailingOnly = TRUE)
table <- read.csv(words[1])
columns <- as.matrix(table[c("x", "one")])
angles <- circular(table$y)

megabytes <- function(report, column) sum(report[, which(colnames(report) == column) + 1])
before <- megabytes(gc(reset = TRUE), "used")
began <- proc.time()[["elapsed"]]
fit <- lm.circular(y = angles, x = columns, init = as.numeric(words[2:3]), type = "c-l")
seconds <- proc.time()[["elapsed"]] - began

cat(jsonlite::toJSON(
  list(seconds = seconds, megabytes = megabytes(gc(), "max used") - before,
       slopes = as.numeric(fit$coefficients)),
  auto_unbox = TRUE, digits = NA
))
