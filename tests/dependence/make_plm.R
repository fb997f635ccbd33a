# Writes plm.csv: plm's pcdtest on the bundled Penn World Table extract.
# From the project's root: Rscript tests/dependence/make_plm.R
suppressMessages(library(plm))

full <- read.csv("panelxd/datasets/pwt.csv")
late <- full[full$year >= 1960, ]
panels <- list(balanced = late[ave(late$year, late$country, FUN = length) == 58, ], unbalanced = full)

rows <- list()
for (panel in names(panels)) {
  d <- pdata.frame(panels[[panel]], index = c("country", "year"))
  initial <- substr(sort(unique(as.character(d$country)), method = "radix"), 1, 1)
  series <- list(
    lgdp = d$lgdp,
    within = plm(lgdp ~ lcap + lhc, d, model = "within"),
    mg = pmg(lgdp ~ lcap + lhc, d, model = "mg")
  )
  for (name in names(series)) for (local in c(FALSE, TRUE)) {
    w <- if (local) 1 * outer(initial, initial, "==")
    tests <- c("cd", "lm", "sclm", "rho", "absrho")
    if (name == "within" && panel == "balanced" && !local) tests <- c(tests, "bcsclm")
    for (test in tests) {
      value <- unname(pcdtest(series[[name]], test = test, w = w)$statistic)
      rows[[length(rows) + 1]] <- data.frame(panel, series = name, local, test, value = signif(value, 12))
    }
  }
}
write.csv(do.call(rbind, rows), "tests/dependence/plm.csv", row.names = FALSE, quote = FALSE)
