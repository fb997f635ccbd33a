# Writes panelxd/datasets/pwt.csv from the R package pwt9 (Debian: r-cran-pwt9).
# Run from the root of the repository:  Rscript tests/scripts/make_pwt.R

data("pwt9.1", package = "pwt9")
pwt <- pwt9.1
usa <- pwt[pwt$isocode == "USA", ]

extract <- with(pwt, data.frame(
  country = as.character(isocode),
  year = year,
  lgdp = log(rgdpna / emp),
  lcap = log(rnna / emp),
  lhc = log(hc),
  lprice = suppressWarnings(log(pl_gdpo / usa$pl_gdpo[match(year, usa$year)]))
))
extract <- extract[complete.cases(extract), ]
extract[3:6] <- round(extract[3:6], 6)
extract <- extract[order(extract$country, extract$year, method = "radix"), ]

options(scipen = 10)
write.csv(extract, "panelxd/datasets/pwt.csv", row.names = FALSE, quote = FALSE)
