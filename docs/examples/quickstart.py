"""Fit a growth regression with common factors, then look at its residuals."""

import panelxd as pxd

data = pxd.datasets.load_pwt()
model = pxd.LatentFactorPanel.from_formula(
    "lgdp ~ lcap + lhc", data, entity="country", time="year"
)
res = model.fit()

for result in (res, res.cd_test(serial=True), res.exponent(), res.unit_root()):
    print(result.summary(), end="\n\n")
