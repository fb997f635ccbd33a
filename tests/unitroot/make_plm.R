# Writes plm.csv: plm's cipstest and purtest on the bundled Penn World Table extract.
# From the project's root: Rscript tests/unitroot/make_plm.R
suppressMessages(library(plm))

full <- read.csv("panelxd/datasets/pwt.csv")
full <- full[full$country != "USA", ]  # the numeraire of lprice
late <- full[full$year >= 1960, ]
panels <- list(balanced = late[ave(late$year, late$country, FUN = length) == 58, ], unbalanced = full)
exo <- c(n = "none", c = "intercept", ct = "trend")
type <- c(n = "none", c = "drift", ct = "trend")

# plm's LLC statistic, with the long-run variance taken from raw (constant) or demeaned (trend)
# differences. plm removes one more term from them, and so rejects too often.
llc <- function(d, trend, fit) {
  long_run <- vapply(split(as.numeric(d$lprice), d$country), plm:::longrunvar, 0,
                     exo = if (trend == "ct") "intercept" else "none")
  ratio <- mean(sqrt(long_run / fit$sigma2[names(long_run), "sigma2ST"]))
  u <- do.call(rbind, lapply(fit$idres, `[[`, "resid"))
  pooled <- lm.fit(cbind(u$resid.level), u$resid.diff)
  variance <- mean(pooled$residuals^2)
  se <- sqrt(variance / sum(u$resid.level^2))
  (pooled$coefficients / se - nrow(u) * ratio * se * fit$adjval[1] / variance) / fit$adjval[2]
}

rows <- list()
add <- function(panel, test, row, trend, lags, value) {
  rows[[length(rows) + 1]] <<- data.frame(panel, test, row, trend, lags, value = signif(unname(value), 12))
}
for (panel in names(panels)) for (trend in names(exo)) for (lags in 1:2) suppressWarnings({
  d <- pdata.frame(panels[[panel]], index = c("country", "year"))
  pur <- function(test, dfcor = TRUE) {
    purtest(d$lprice, test = test, exo = exo[[trend]], lags = lags, dfcor = dfcor, p.approx = "MacKinnon1994")
  }
  fisher <- c(P = "madwu", Pm = "Pm", Z = "invnormal", L = "logit")
  if (trend == "c") for (row in names(fisher)) {
    add(panel, "fisher", row, trend, lags, pur(fisher[[row]])$statistic$statistic)
  }
  if (trend != "n") add(panel, "ips", "IPS", trend, lags, pur("ips")$statistic$statistic)
  if (panel == "balanced") {
    for (truncated in c(FALSE, TRUE)) {
      test <- cipstest(d$lprice, lags = lags, type = type[[trend]], truncated = truncated)
      add(panel, "cips", if (truncated) "CIPS*" else "CIPS", trend, lags, test$statistic)
    }
    add(panel, "llc", "LLC", trend, lags, llc(d, trend, pur("levinlin", FALSE)))
    if (trend != "n" && lags == 1) {
      test <- purtest(d$lprice, test = "hadri", exo = exo[[trend]], Hcons = TRUE, dfcor = TRUE)
      add(panel, "hadri", "Hadri", trend, 0, test$statistic$statistic)
    }
  }
})
write.csv(do.call(rbind, rows), "tests/unitroot/plm.csv", row.names = FALSE, quote = FALSE)
