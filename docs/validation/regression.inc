Least squares and Fama-MacBeth
------------------------------

Made by ``python -m tests.validation regression``.

Large N
~~~~~~~

Rejections of the true slope in % at a nominal 5%, and RMSE times 100, from ``compare("entity")`` on
set LN4 with N = 100 and T = 30. GLS and GFM have ``weighting="sample"``, the paper's, unless
marked. Our tests use Student's t and small-sample factors, where the paper uses 1.96. Published:
Skoulakis (2006), Tables 4 and 9.

========================  =========  ====  ====  =====  ===========  =======
Cell                      Published  Ours  S.e.  Draws  Target       Verdict
========================  =========  ====  ====  =====  ===========  =======
Size, LS                  5.8        5.9   0.5   2,000               agrees
Size, GLS                 20.0       20.1  0.9   2,000               agrees
Size, FM                  5.3        5.8   0.5   2,000               agrees
Size, GFM                 18.4       18.1  0.9   2,000               agrees
Size, GLS, leave-one-out             5.3   0.5   2,000  at most 7.5  met
Size, GFM, leave-one-out             5.1   0.5   2,000  at most 7.5  met
RMSE, LS                  8.4        8.5   0.1   2,000               agrees
RMSE, GLS                 4.6        4.7   0.08  2,000               agrees
RMSE, FM                  7.5        7.6   0.1   2,000               agrees
RMSE, GFM                 4.6        4.7   0.07  2,000               agrees
RMSE, GLS, leave-one-out             4.4   0.07  2,000
RMSE, GFM, leave-one-out             4.5   0.07  2,000
========================  =========  ====  ====  =====  ===========  =======

Large T
~~~~~~~

The same from ``compare("time")`` on set LT1, with N = 25, T = 240 and no effects. Published:
Skoulakis (2006), Tables 11 and 16.

===============================  =========  ====  ====  =====  ===========  =======  ====
Cell                             Published  Ours  S.e.  Draws  Target       Verdict  Note
===============================  =========  ====  ====  =====  ===========  =======  ====
Size, LS                         6.7        6.3   0.5   2,000               agrees
Size, GLS                        6.1        13.4  0.8   2,000               differs  1
Size, GLS, first-step residuals  6.1        6.7   0.6   2,000               agrees
Size, FM                         6.2        5.5   0.5   2,000               agrees
Size, GFM                        12.2       11.9  0.7   2,000               agrees
Size, GLS, leave-one-out                    5.9   0.5   2,000  at most 7.5  met
Size, GFM, leave-one-out                    5.5   0.5   2,000  at most 7.5  met
RMSE, LS                         9.5        9.4   0.2   2,000               agrees
RMSE, GLS                        2.3        2.3   0.04  2,000               agrees
RMSE, FM                         7.9        7.9   0.1   2,000               agrees
RMSE, GFM                        2.4        2.4   0.04  2,000               agrees
RMSE, GLS, leave-one-out                    2.0   0.04  2,000
RMSE, GFM, leave-one-out                    2.2   0.04  2,000
===============================  =========  ====  ====  =====  ===========  =======  ====

Note 1. The published figure is reproduced when the HAC covariance is built from the first-step
least-squares residuals, not from those of GLS: see the rows marked "first-step residuals". Their
larger estimation error widens the interval by about as much as the sample weights narrow it. The
package uses each estimator's own residuals, and by default leave-one-out weights.

The other large-N sets
~~~~~~~~~~~~~~~~~~~~~~

Size in %, with the paper's weights. N = 300 and T = 10 unless stated. Published: Skoulakis (2006),
Tables 1 to 5.

==============================  =========  ====  ====  =====  =======
Cell                            Published  Ours  S.e.  Draws  Verdict
==============================  =========  ====  ====  =====  =======
LN1, both effects: LS           5.4        5.7   0.7   1,000  agrees
LN1, both effects: GLS          5.8        7.2   0.8   1,000  agrees
LN1, both effects: FM           5.1        5.0   0.7   1,000  agrees
LN1, both effects: GFM          5.8        5.7   0.7   1,000  agrees
LN2, autocorrelation -0.5: LS   5.2        5.2   0.7   1,000  agrees
LN2, autocorrelation -0.5: GLS  5.8        5.2   0.7   1,000  agrees
LN2, autocorrelation -0.5: FM   5.1        5.0   0.7   1,000  agrees
LN2, autocorrelation -0.5: GFM  5.7        5.2   0.7   1,000  agrees
LN3, skewness -1: LS            5.4        4.9   0.7   1,000  agrees
LN3, skewness -1: GLS           6.1        6.8   0.8   1,000  agrees
LN3, skewness -1: FM            5.0        4.0   0.6   1,000  agrees
LN3, skewness -1: GFM           5.7        5.7   0.7   1,000  agrees
LN4, N = 100, T = 20: LS        5.9        5.1   0.7   1,000  agrees
LN4, N = 100, T = 20: GLS       13.0       13.5  1.1   1,000  agrees
LN4, N = 100, T = 20: FM        5.5        4.9   0.7   1,000  agrees
LN4, N = 100, T = 20: GFM       11.9       12.0  1.0   1,000  agrees
LN5, no demeaning: LS           57.4       59.3  1.6   1,000  agrees
LN5, no demeaning: GLS          49.0       49.9  1.6   1,000  agrees
LN5, no demeaning: FM           60.1       61.1  1.5   1,000  agrees
LN5, no demeaning: GFM          48.2       48.8  1.6   1,000  agrees
==============================  =========  ====  ====  =====  =======

The other large-T sets
~~~~~~~~~~~~~~~~~~~~~~

Size in %, with the paper's weights. N = 25 and T = 240 unless stated. Published: Skoulakis (2006),
Tables 13 to 15.

==================================================  =========  ====  ====  =====  =======  ====
Cell                                                Published  Ours  S.e.  Draws  Verdict  Note
==================================================  =========  ====  ====  =====  =======  ====
LT3, loadings from 0.75: LS                         6.9        6.2   1.0   600    agrees
LT3, loadings from 0.75: GLS                        5.0        17.3  1.5   600    differs  1
LT3, loadings from 0.75: FM                         6.2        5.8   1.0   600    agrees
LT3, loadings from 0.75: GFM                        15.2       13.3  1.4   600    agrees
LT3, loadings from 0.75: GLS, first-step residuals  5.0        5.5   0.5   2,000  agrees
LT4, N = 250, T = 60: LS                            9.7        11.5  1.3   600    agrees
LT4, N = 250, T = 60: FM                            9.6        9.5   1.2   600    agrees
LT5, N = 250, T = 60: LS                            10.3       9.8   1.2   600    agrees
LT5, N = 250, T = 60: FM                            9.2        7.2   1.1   600    agrees
==================================================  =========  ====  ====  =====  =======  ====

Note 1. The published figure is reproduced when the HAC covariance is built from the first-step
least-squares residuals, not from those of GLS: see the rows marked "first-step residuals". Their
larger estimation error widens the interval by about as much as the sample weights narrow it. The
package uses each estimator's own residuals, and by default leave-one-out weights.

Where leave-one-out is not enough
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Size in % of ``compare("time")`` with N = 30 and T = 100, when each unit's regressor and error are
AR(1) series of their own. A period's neighbours stay in its weight matrix.

===================================  =====  ====  =====
Cell                                 Ours   S.e.  Draws
===================================  =====  ====  =====
Autocorrelation 0.3: LS              6.8    1.0   600
Autocorrelation 0.3: GLS             7.8    1.1   600
Autocorrelation 0.3: FM              6.2    1.0   600
Autocorrelation 0.3: GFM             8.5    1.1   600
Autocorrelation 0.3: fits that warn  8.7    1.2   600
Autocorrelation 0.7: LS              9.2    1.2   600
Autocorrelation 0.7: GLS             21.7   1.7   600
Autocorrelation 0.7: FM              9.2    1.2   600
Autocorrelation 0.7: GFM             21.7   1.7   600
Autocorrelation 0.7: fits that warn  100.0  0.2   600
===================================  =====  ====  =====
