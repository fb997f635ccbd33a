The exponent of cross-sectional dependence
------------------------------------------

Made by ``python -m tests.validation exponent``.

The threshold estimator across designs
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Bias times 100 at N = T = 100, on the residuals of a regression for each unit. The model is static,
with design 1, normal errors, p = 0.05 and delta = 1/2, unless stated. Published: Bailey, Kapetanios
and Pesaran (2019), Tables A1a, A1b, A2a and A3a.

=========================  =========  =====  =====  =====  =======
Cell                       Published  Ours   S.e.   Draws  Verdict
=========================  =========  =====  =====  =====  =======
Dynamic, alpha = 0.7       -0.36      -0.38  0.009  100    agrees
Dynamic, recursive=True               -0.43  0.02   100
delta = 1/3, alpha = 0.55  1.51       1.52   0.05   100    agrees
Design 2, alpha = 0.6      -2.38      -2.53  0.13   100    agrees
Design 2, alpha = 0.9      -3.65      -3.59  0.19   100    agrees
t errors, alpha = 0.55     2.27       2.43   0.19   100    agrees
t errors, alpha = 0.8      0.18       0.20   0.04   100    agrees
=========================  =========  =====  =====  =====  =======

The three estimators
~~~~~~~~~~~~~~~~~~~~

Bias and RMSE times 100. The static model with design 1 and normal errors, N = T = 100. Published:
Bailey, Kapetanios and Pesaran (2019), Tables A1a, B1 and C.

==============================  =========  ======  =====  =====  =======  ====
Cell                            Published  Ours    S.e.   Draws  Verdict  Note
==============================  =========  ======  =====  =====  =======  ====
alpha = 0.55: threshold, bias   0.20       0.23    0.02   200    agrees
alpha = 0.55: threshold, RMSE   0.31       0.34    0.02   200    agrees
alpha = 0.55: bkp, bias         1.22       -2.82   0.21   200    differs  1
alpha = 0.55: eigenvalue, bias  -14.08     -14.23  0.08   200    agrees
alpha = 0.6: threshold, bias    -0.61      -0.61   0.01   200    agrees
alpha = 0.6: threshold, RMSE    0.63       0.64    0.010  200    agrees
alpha = 0.6: bkp, bias          -0.13      -2.86   0.16   200    differs  1
alpha = 0.6: eigenvalue, bias   -12.33     -12.38  0.08   200    agrees
alpha = 0.7: threshold, bias    -0.35      -0.35   0.008  200    agrees
alpha = 0.7: threshold, RMSE    0.36       0.36    0.009  200    agrees
alpha = 0.7: bkp, bias          -0.09      -1.51   0.09   200    differs  1
alpha = 0.7: eigenvalue, bias   -10.09     -10.14  0.09   200    agrees
alpha = 0.8: threshold, bias    -0.00      0.00    0.003  200    agrees
alpha = 0.8: threshold, RMSE    0.05       0.05    0.005  200    agrees
alpha = 0.8: bkp, bias          0.22       -0.33   0.05   200    differs  1
alpha = 0.8: eigenvalue, bias   -9.41      -9.28   0.08   200    agrees
alpha = 0.95: threshold, bias   -0.09      -0.09   0.002  200    agrees
alpha = 0.95: threshold, RMSE   0.10       0.10    0.003  200    agrees
alpha = 0.95: bkp, bias         0.05       -0.07   0.01   200    differs  1
alpha = 0.95: eigenvalue, bias  -9.70      -9.68   0.08   200    agrees
==============================  =========  ======  =====  =====  =======  ====

Note 1. The paper gives this estimator's formula, but not how its parts are estimated. The steps on
:doc:`exponent` come close from 0.8 up, and fall short below; there the result warns of its bias and
of its interval.

Intervals
~~~~~~~~~

In %, on the draws of the last table: how often the 90% bootstrap interval holds the estimate, which
is what the paper reports, and how often the 95% interval holds alpha. Published: Bailey, Kapetanios
and Pesaran (2019), Table D.

=================================================  =========  =====  ====  =====  ===========  =======
Cell                                               Published  Ours   S.e.  Draws  Target       Verdict
=================================================  =========  =====  ====  =====  ===========  =======
alpha = 0.55: holds the estimate, self_pairs=True  0.0        0.0    0.5   200                 agrees
alpha = 0.55: holds the estimate, default                     100.0  0.5   200
alpha = 0.6: holds the estimate, self_pairs=True   20.0       28.0   3.2   200                 agrees
alpha = 0.6: holds the estimate, default                      100.0  0.5   200
alpha = 0.7: holds the estimate, self_pairs=True   100.0      100.0  0.5   200                 agrees
alpha = 0.7: holds the estimate, default                      100.0  0.5   200
alpha = 0.55: holds alpha, threshold                          100.0  0.5   200    at least 92  met
alpha = 0.55: holds alpha, bkp                                51.5   3.5   200
alpha = 0.6: holds alpha, threshold                           100.0  0.5   200    at least 92  met
alpha = 0.6: holds alpha, bkp                                 54.0   3.5   200
alpha = 0.7: holds alpha, threshold                           100.0  0.5   200    at least 92  met
alpha = 0.7: holds alpha, bkp                                 88.5   2.3   200
alpha = 0.8: holds alpha, threshold                           100.0  0.5   200    at least 92  met
alpha = 0.8: holds alpha, bkp                                 100.0  0.5   200
alpha = 0.95: holds alpha, threshold                          100.0  0.5   200    at least 92  met
alpha = 0.95: holds alpha, bkp                                100.0  0.5   200
=================================================  =========  =====  ====  =====  ===========  =======
