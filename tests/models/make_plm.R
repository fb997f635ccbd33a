# Writes plm.csv: plm's estimates on the bundled Penn World Table extract.
# From the project's root: Rscript tests/models/make_plm.R
suppressMessages(library(plm))

full <- read.csv("panelxd/datasets/pwt.csv")
late <- full[full$year >= 1960, ]
balanced <- late[ave(late$year, late$country, FUN = length) == 58, ]
panels <- list(
  balanced = balanced,
  unbalanced = full,
  short = balanced[balanced$year >= 2008, ],
  narrow = balanced[substr(balanced$country, 1, 1) == "C", ]
)
f <- lgdp ~ lcap + lhc

rows <- list()
keep <- function(panel, case, fit, cov = vcov(fit)) {
  names <- intersect(names(coef(fit)), c("(Intercept)", "lcap", "lhc"))
  rows[[length(rows) + 1]] <<- data.frame(
    panel, case, name = gsub("[()]", "", names),
    params = signif(coef(fit)[names], 13), bse = signif(sqrt(diag(cov))[names], 13)
  )
}
by_entity <- function(panel) pdata.frame(panels[[panel]], index = c("country", "year"))
by_time <- function(panel) pdata.frame(panels[[panel]], index = c("year", "country"))

effects <- c(none = "individual", entity = "individual", time = "time", twoway = "twoways")
for (panel in c("balanced", "unbalanced")) {
  d <- by_entity(panel)
  for (name in names(effects)) {
    fit <- plm(f, d, model = if (name == "none") "pooling" else "within", effect = effects[[name]])
    case <- function(cov) paste("ls", name, cov)
    keep(panel, case("nonrobust"), fit)
    keep(panel, case("entity"), fit, vcovHC(fit, type = "HC0", cluster = "group"))
    keep(panel, case("time"), fit, vcovHC(fit, type = "HC0", cluster = "time"))
    keep(panel, case("twoway"), fit, vcovDC(fit, type = "HC0"))
    keep(panel, case("driscoll-kraay"), fit, vcovSCC(fit, type = "HC0", maxlag = 3))
    keep(panel, case("hac-panel"), fit, vcovNW(fit, type = "HC0", maxlag = 3))
    if (panel == "balanced") keep(panel, case("pcse"), fit, vcovBK(fit, type = "HC0", cluster = "time"))
  }
  keep(panel, "mg", pmg(f, d, model = "mg"))
  keep(panel, "fm", pmg(f, by_time(panel), model = "mg"))
  keep(panel, "ccemg", pcce(f, d, model = "mg"))
}
keep("balanced", "ccep", pcce(f, by_entity("balanced"), model = "p"))
keep("short", "gls entity", pggls(f, by_entity("short"), model = "pooling"))
keep("narrow", "gls time", pggls(f, by_time("narrow"), model = "pooling"))
write.csv(do.call(rbind, rows), "tests/models/plm.csv", row.names = FALSE, quote = FALSE)
