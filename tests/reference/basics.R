# Writes basics.json: `Rscript basics.R`, in this folder.
suppressMessages(library(circular))
one <- read.csv("von_mises_50.csv")$angle
tree <- read.csv("three_groups.csv")
slope <- read.csv("location_concentration.csv")

sample <- function(x) {
  x <- circular(x)
  list(
    mean = as.numeric(mean(x)), median = as.numeric(median(x)), resultant = rho.circular(x),
    sd = sd.circular(x), rayleigh = rayleigh.test(x)$statistic,
    rayleigh_pvalue = rayleigh.test(x)$p.value, v = rayleigh.test(x, mu = circular(1))$statistic,
    v_pvalue = rayleigh.test(x, mu = circular(1))$p.value, kuiper = kuiper.test(x)$statistic,
    watson = watson.test(x)$statistic
  )
}
groups <- function(x, count) {
  x <- circular(x)
  by <- factor((seq_along(x) - 1) %% 5 %% count)
  williams <- suppressWarnings(watson.williams.test(x, by))
  found <- list(
    watson_williams = as.numeric(williams$statistic),
    watson_williams_pvalue = as.numeric(williams$p.value),
    wheeler_watson = as.numeric(suppressWarnings(watson.wheeler.test(x, by))$statistic)
  )
  if (count == 2) found$watson <- watson.two.test(x[by == 0], x[by == 1])$statistic
  found
}
all <- function(x) c(sample(x), list(two = groups(x, 2), three = groups(x, 3)))

jsonlite::write_json(list(
  about = paste(
    "R's circular", packageVersion("circular"), "by basics.R. Row i, counted from 0, is in group",
    "i % 5 % 2 of two and i % 5 % 3 of three. The V test is towards 1."
  ),
  von_mises_50 = all(one), von_mises_15 = all(one[1:15]), narrowed = all(one / 3),
  three_groups_200 = all(tree$y[1:200]), location_concentration_31 = all(slope$y[1:31]),
  tied_medians = sapply(6:50, function(n) as.numeric(median(circular(round(2 * one[1:n]) / 2)))),
  jammalamadaka_sengupta = cor.circular(circular(one), circular(one + slope$y[1:50]))
), "basics.json", auto_unbox = TRUE, digits = NA, pretty = TRUE)
