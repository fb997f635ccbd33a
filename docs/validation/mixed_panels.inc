Mixed panels
------------

Made by ``python -m tests.validation mixed_panels``.

StepM and the bootstrap FDR
~~~~~~~~~~~~~~~~~~~~~~~~~~~

DGP 1a with half the units I(1). N = 30, T = 100, a constant, BIC over 0 to 4 lags, 499 bootstrap
draws, alpha = 0.05. A share is the mean estimated share of unit roots. Published: Zhao (2013),
Tables B.37 and B.55.

============================  =========  ====  =====  =====  ============  ============  ====
Cell                          Published  Ours  S.e.   Draws  Target        Verdict       Note
============================  =========  ====  =====  =====  ============  ============  ====
stepm: share                  0.72       0.69  0.004  400    0.5 to 0.77   differs, met  1
stepm: familywise error rate  0.02       0.01  0.006  400    at most 0.07  agrees, met
fdr: share                    0.57       0.54  0.004  400    0.5 to 0.62   differs, met  1
fdr: false discovery rate     0.03       0.03  0.003  400    at most 0.07  agrees, met
============================  =========  ====  =====  =====  ============  ============  ====

Note 1. A few more stationary units are found, at a like error rate. The cause is not known.

Sequential tests and corrected p-values
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

DGP 1a with half the units I(1), unless all are. N = 30, T = 100, a constant, BIC over 0 to 4 lags,
499 bootstrap draws, alpha = 0.05. Published: Zhao (2013), Tables B.19, B.73, B.91, B.109 and B.127.

===============================  =========  ====  =====  =====  ===========  ============  ====
Cell                             Published  Ours  S.e.   Draws  Target       Verdict       Note
===============================  =========  ====  =====  =====  ===========  ============  ====
bsqt: share                      0.66       0.55  0.007  200    0.5 to 0.71  differs, met  1
bsqt: false discovery rate       0.06       0.05  0.004  200                 agrees        1
bsqt: any rejection, all I(1)    0.04       0.05  0.02   200                 agrees
bsqt2: share                     0.59       0.55  0.008  200                 differs       1
bsqt2: false discovery rate      0.10       0.05  0.005  200                 differs       1
bsqt2: any rejection, all I(1)   0.04       0.05  0.02   200                 agrees
ibsqt: share                     0.75       0.65  0.004  200                 differs       1
ibsqt: false discovery rate      0.03       0.00  0.001  200                 differs       1
ibsqt: any rejection, all I(1)   0.06       0.04  0.02   200                 agrees
ibsqt2: share                    0.62       0.59  0.005  200                 differs       1
ibsqt2: false discovery rate     0.07       0.02  0.003  200                 differs       1
ibsqt2: any rejection, all I(1)  0.07       0.04  0.02   200                 agrees
spsm: share                      0.66       0.65  0.005  200    0.5 to 0.71  agrees, met
spsm: false discovery rate       0.03       0.03  0.004  200                 agrees
spsm: any rejection, all I(1)    0.06       0.07  0.02   200                 agrees
holm: share                                 0.83  0.005  200
holm: false discovery rate                  0.00  0.001  200
holm: any rejection, all I(1)               0.02  0.01   200
bh: share                                   0.62  0.005  200
bh: false discovery rate                    0.01  0.002  200
bh: any rejection, all I(1)                 0.02  0.01   200
by: share                                   0.81  0.006  200
by: false discovery rate                    0.00  0.001  200
by: any rejection, all I(1)                 0.00  0.005  200
storey: share                               0.56  0.007  200
storey: false discovery rate                0.04  0.006  200
storey: any rejection, all I(1)             0.03  0.01   200
bky: share                                  0.59  0.006  200
bky: false discovery rate                   0.03  0.003  200
bky: any rejection, all I(1)                0.01  0.010  200
===============================  =========  ====  =====  =====  ===========  ============  ====

Note 1. The quantile tests find more stationary units than in the thesis, with fewer false
discoveries, and hold their level. They resample differences where the thesis has AR(1) residuals,
but that does not explain the gap, whose cause is not known.

The bootstrap FDR in other designs
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Half the units are I(1): through the factor alone (2a), through the idiosyncratic part under a
stationary factor (3a), or as autoregressions (4c). N = 30, T = 100, a constant, BIC over 0 to 4
lags, 499 bootstrap draws, alpha = 0.05. In DGP 2 and 3 the lags cannot capture the dynamics, and
the error rate is not kept. Published: Zhao (2013), Tables B.59, B.63 and B.69.

============================  =========  ====  =====  =====  =======  ====
Cell                          Published  Ours  S.e.   Draws  Verdict  Note
============================  =========  ====  =====  =====  =======  ====
DGP 2a: share                 0.40       0.45  0.01   200    differs  1
DGP 2a: false discovery rate  0.22       0.18  0.010  200    differs  1
DGP 3a: share                 0.53       0.52  0.005  200    agrees
DGP 3a: false discovery rate  0.07       0.07  0.005  200    agrees
DGP 4c: share                 0.55       0.56  0.006  200    agrees
DGP 4c: false discovery rate  0.03       0.03  0.005  200    agrees
============================  =========  ====  =====  =====  =======  ====

Note 1. Fewer units are wrongly called stationary. The thesis has longer blocks.

Ng's share
~~~~~~~~~~

The true number of factors is removed: one, or none in DGP 4a. Tests are at 5%. In DGP 4c the factor
is not static, and the estimator fails, as it does in the thesis. Published: Zhao (2013), Tables
B.145 and B.159.

=======================================================  =========  ====  =====  =====  =======  ====
Cell                                                     Published  Ours  S.e.   Draws  Verdict  Note
=======================================================  =========  ====  =====  =====  =======  ====
1a, N = 30, T = 100, share 1: estimate                   1.19       1.13  0.02   400    agrees
1a, N = 30, T = 100, share 1: rejects the true share     0.17       0.02  0.007  400    differs  1
1a, N = 30, T = 100, share 1: rejects 1 for less         0.06       0.01  0.007  400    differs  1
1a, N = 30, T = 100, share 0.5: estimate                 0.60       0.58  0.02   400    agrees
1a, N = 30, T = 100, share 0.5: rejects the true share   0.16       0.00  0.002  400    differs  1
1a, N = 30, T = 100, share 0.5: rejects 1 for less       0.67       0.51  0.02   400    differs  1
1a, N = 30, T = 100, share 0.5: caution given                       0.03  0.009  400
1a, N = 30, T = 200, share 1: estimate                   1.02       1.02  0.02   400    agrees
1a, N = 30, T = 200, share 1: rejects the true share     0.12       0.02  0.008  400    differs  1
1a, N = 30, T = 200, share 1: rejects 1 for less         0.11       0.04  0.01   400    differs  1
1a, N = 30, T = 200, share 0.5: estimate                 0.52       0.52  0.01   400    agrees
1a, N = 30, T = 200, share 0.5: rejects the true share   0.14       0.00  0.002  400    differs  1
1a, N = 30, T = 200, share 0.5: rejects 1 for less       0.81       0.59  0.02   400    differs  1
4c, N = 30, T = 100, share 0.5: estimate                 1.02       1.10  0.05   400    agrees
4c, N = 30, T = 100, share 0.5: rejects the true share   0.15       0.14  0.02   400    agrees
4c, N = 30, T = 100, share 0.5: rejects 1 for less       0.24       0.19  0.02   400    agrees
4c, N = 30, T = 100, share 0.5: caution given                       0.82  0.02   400
4a, N = 30, T = 200, share 1: estimate                              1.02  0.01   400
4a, N = 30, T = 200, share 1: rejects the true share                0.02  0.007  400
4a, N = 30, T = 200, share 1: rejects 1 for less                    0.03  0.009  400
4a, N = 30, T = 200, share 0.5: estimate                            0.51  0.01   400
4a, N = 30, T = 200, share 0.5: rejects the true share              0.01  0.004  400
4a, N = 30, T = 200, share 0.5: rejects 1 for less                  0.62  0.02   400
4a, N = 300, T = 100, share 1: estimate                             1.05  0.005  400
4a, N = 300, T = 100, share 1: rejects the true share               0.05  0.01   400
4a, N = 300, T = 100, share 1: rejects 1 for less                   0.01  0.006  400
4a, N = 300, T = 100, share 0.5: estimate                           0.52  0.003  400
4a, N = 300, T = 100, share 0.5: rejects the true share             0.01  0.007  400
4a, N = 300, T = 100, share 0.5: rejects 1 for less                 1.00  0.004  400
=======================================================  =========  ====  =====  =====  =======  ====

Note 1. The thesis divides by the time-series standard error alone, and its test of the true share
rejects too often. Here the denominator is at least the error that the null implies, which keeps the
level and costs power.

Other options and harder panels
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

DGP 1a. N = 30, T = 100, a constant, BIC over 0 to 4 lags, 499 bootstrap draws, alpha = 0.05. The
rows for StepM and Holm use 99 draws. With late starts, each unit begins at random within the first
third of the periods.

======================================================================  ====  =====  =====
Cell                                                                    Ours  S.e.   Draws
======================================================================  ====  =====  =====
stepm, all I(1), balanced: any rejection                                0.04  0.010  400
stepm, all I(1), balanced, wild bootstrap: any rejection                0.01  0.006  400
stepm, all I(1), linear trend: any rejection                            0.02  0.007  400
stepm, all I(1), no deterministic terms: any rejection                  0.03  0.009  400
stepm, all I(1), late starts: any rejection                             0.01  0.004  400
stepm, all I(1), late starts, 5% of cells missing: any rejection        0.01  0.01   100
stepm, all I(1), ARMA shocks (4b): any rejection                        0.05  0.01   400
stepm, all I(1), T = 30: any rejection                                  0.04  0.009  400
stepm, all I(1), T = 30, white-noise shocks (4a): any rejection         0.02  0.007  400
holm, all I(1), N = 200: any rejection                                  0.03  0.02   100
fdr, half I(1), late starts, 5% of cells missing: share                 0.64  0.02   50
fdr, half I(1), late starts, 5% of cells missing: false discovery rate  0.02  0.008  50
fdr, half I(1), N = 300: share                                          0.57  0.005  30
fdr, half I(1), N = 300: false discovery rate                           0.02  0.004  30
======================================================================  ====  =====  =====
