import panelxd as pxd

data = pxd.datasets.load_pwt()
model = pxd.LatentFactorPanel.from_formula("lgdp ~ lcap + lhc", data, entity="country", time="year")
res = model.fit()
print(res.summary())
print(f"Independent residuals: p = {res.cd_test().pvalue:.3f}")
print(f"Strength of their dependence, from 0.5 to 1: {res.exponent().estimate:.2f}")
print(f"A unit root in every country's residuals: p = {res.unit_root().pvalue:.2f}")
