Factor models
-------------

Made by ``python -m tests.validation factor_models``.

Common correlated effects
~~~~~~~~~~~~~~~~~~~~~~~~~

Coverage in % of the 95% interval for the mean slope of ``x1``, on ``simulate.factor_regression``
with two regressors and two factors. In all of this section N = 100 and T = 50 unless stated, and an
unbalanced unit has a run of 25 to 50 periods.

=======================================  ====  ====  =====  ========  =======
Cell                                     Ours  S.e.  Draws  Target    Verdict
=======================================  ====  ====  =====  ========  =======
ccemg, different slopes                  95.3  0.7   1,000  92 to 97  met
ccep, different slopes                   95.3  0.7   1,000  92 to 97  met
ccemg, common slopes                     94.9  0.7   1,000  92 to 97  met
ccep, common slopes                      95.4  0.7   1,000  92 to 97  met
ccemg, different slopes, unbalanced      94.7  0.7   1,000  92 to 97  met
ccep, different slopes, unbalanced       94.8  0.7   1,000  92 to 97  met
ccemg, common slopes, unbalanced         94.0  0.8   1,000  92 to 97  met
ccep, common slopes, unbalanced          94.6  0.7   1,000  92 to 97  met
ccemg, different slopes, error_ar = 0.5  93.7  0.8   1,000  92 to 97  met
ccep, different slopes, error_ar = 0.5   93.5  0.8   1,000  92 to 97  met
=======================================  ====  ====  =====  ========  =======

Interactive fixed effects
~~~~~~~~~~~~~~~~~~~~~~~~~

The same, with common slopes.

================================  ====  ====  =====  ========  =======
Cell                              Ours  S.e.  Draws  Target    Verdict
================================  ====  ====  =====  ========  =======
ife, 2 factors given              94.0  0.8   1,000  92 to 97  met
ife, 2 factors given, unbalanced  93.8  0.8   1,000  92 to 97  met
ife, factors chosen by ic2        94.2  1.2   400    92 to 97  met
================================  ====  ====  =====  ========  =======

Dynamic CCE
~~~~~~~~~~~

Bias times 100, and coverage in %, of ``ccemg`` with ``ar=0.4`` and ``csa_lags=floor(T ** (1/3))``.
``long_run()`` estimates the mean of the units' long-run coefficients; after the jackknife, the
long-run coefficient of the mean slopes. Each is held to its own true value. At T = 50 the intervals
cannot be trusted: each half has 23 or 24 periods for 16 coefficients, and the jackknife turns the
bias of ``lag(y)`` into an opposite one of the same size. Both fits warn there.

============================================  ====  ====  =====
Cell                                          Ours  S.e.  Draws
============================================  ====  ====  =====
T = 50, lag(y): bias                          -3.9  0.09  600
T = 50, lag(y): coverage                      52.5  2.0   600
T = 50, lag(y), jackknife: bias               3.5   0.1   600
T = 50, lag(y), jackknife: coverage           65.5  1.9   600
T = 50, x1, jackknife: bias                   1.4   0.2   600
T = 50, x1, jackknife: coverage               92.7  1.1   600
T = 50, long run of x1: bias                  -6.1  0.4   600
T = 50, long run of x1: coverage              85.2  1.5   600
T = 50, long run of x1, jackknife: bias       13.3  0.5   600
T = 50, long run of x1, jackknife: coverage   76.8  1.7   600
T = 150, lag(y): bias                         -1.1  0.07  600
T = 150, lag(y): coverage                     91.0  1.2   600
T = 150, lag(y), jackknife: bias              0.5   0.08  600
T = 150, lag(y), jackknife: coverage          92.8  1.1   600
T = 150, x1, jackknife: bias                  -0.0  0.09  600
T = 150, x1, jackknife: coverage              95.3  0.9   600
T = 150, long run of x1: bias                 -1.8  0.3   600
T = 150, long run of x1: coverage             93.0  1.1   600
T = 150, long run of x1, jackknife: bias      1.5   0.3   600
T = 150, long run of x1, jackknife: coverage  93.0  1.1   600
============================================  ====  ====  =====

Slope homogeneity
~~~~~~~~~~~~~~~~~

Rejections in % by Pesaran and Yamagata's test at a nominal 5%: after entity effects on panels without
factors, and after CCE on panels with two.

======================================  ====  ====  =====  ===========  =======
Cell                                    Ours  S.e.  Draws  Target       Verdict
======================================  ====  ====  =====  ===========  =======
Entity effects: size                    4.2   0.6   1,000  at most 7.5  met
Entity effects: size, unbalanced        4.8   0.7   1,000  at most 7.5  met
Entity effects: power, slope_sd = 0.05  28.0  2.6   300
Entity effects: power, slope_sd = 0.1   99.3  0.6   300
CCE: size                               5.1   0.7   1,000  at most 7.5  met
CCE: size, unbalanced                   7.3   0.8   1,000  at most 7.5  met
CCE: power, slope_sd = 0.05             27.3  2.6   300
CCE: power, slope_sd = 0.1              97.7  0.9   300
======================================  ====  ====  =====  ===========  =======

The number of factors
~~~~~~~~~~~~~~~~~~~~~

How often, in %, each criterion finds the true number in the residuals of ``ccemg``. Bai and Ng's
criteria fail when the errors are persistent.

==============================  =====  ====  =====
Cell                            Ours   S.e.  Draws
==============================  =====  ====  =====
1 factor: ic1                   100.0  0.3   300
1 factor: ic2                   100.0  0.3   300
1 factor: ic3                   100.0  0.3   300
1 factor: er                    100.0  0.3   300
1 factor: gr                    100.0  0.3   300
3 factors: ic1                  100.0  0.3   300
3 factors: ic2                  100.0  0.3   300
3 factors: ic3                  100.0  0.3   300
3 factors: er                   67.7   2.7   300
3 factors: gr                   97.7   0.9   300
2 factors, unbalanced: ic1      99.0   1.4   100
2 factors, unbalanced: ic2      99.0   1.4   100
2 factors, unbalanced: ic3      95.0   2.4   100
2 factors, unbalanced: er       73.0   4.5   100
2 factors, unbalanced: gr       92.0   2.8   100
2 factors, error_ar = 0.7: ic1  0.0    0.3   300
2 factors, error_ar = 0.7: ic2  0.0    0.3   300
2 factors, error_ar = 0.7: ic3  0.0    0.3   300
2 factors, error_ar = 0.7: er   61.3   2.8   300
2 factors, error_ar = 0.7: gr   87.3   1.9   300
==============================  =====  ====  =====
