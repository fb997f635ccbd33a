import panelxd as pxd

data = pxd.datasets.load_pwt()
model = pxd.LatentFactorPanel.from_formula("lgdp ~ lcap + lhc", data, entity="country", time="year")
res = model.fit()
print(res.summary())
print(res.cd_test().summary())
print(res.exponent().summary())
print(res.unit_root().summary())
