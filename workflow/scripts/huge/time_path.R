# Usage: Rscript time_path.R METHOD TABLE LAMBDAS REPEATS
# Prints the CPU seconds of a plain call, those without its calls to gc(), and the number of edges
# in the last graph.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(huge))
x <- unname(as.matrix(read.csv(arguments[2])))
lambdas <- scan(arguments[3], quiet = TRUE)
seconds <- function(fit) {
  times <- system.time(path <<- fit(x, lambda = lambdas, verbose = FALSE)$path, gcFirst = FALSE)
  sum(times[1:2])
}

plain <- get(paste0("huge.", arguments[1]))
lean <- plain
environment(lean) <- list2env(list(gc = function(...) NULL), parent = asNamespace("huge"))

invisible(lean(x[, 1:3], lambda = lambdas, verbose = FALSE)) # loads what a first call would
net <- min(replicate(as.integer(arguments[4]), seconds(lean)))
whole <- seconds(plain)
last <- as.matrix(path[[length(path)]]) != 0
cat(whole, net, sum((last | t(last))[upper.tri(last)]), "\n")
