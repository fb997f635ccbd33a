Long memory
-----------

Made by ``python -m tests.validation long_memory``.

Fisher test, local Whittle
~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejection rates. Under the alternative, 30% of the units have d = 0.7. N = 30, T = 100, m = 19, 99
bootstrap draws, tests at 5%. Correlated units have shocks with a correlation of 0.5. Published:
Zhao (2013), Tables C.1 and C.2.

==================  =========  ====  =====  =====  =======  ====
Cell                Published  Ours  S.e.   Draws  Verdict  Note
==================  =========  ====  =====  =====  =======  ====
independent: size   0.01       0.03  0.009  400    agrees   1
independent: power  0.96       0.94  0.01   400    agrees   2
correlated: size    0.02       0.07  0.01   400    differs  1
correlated: power   0.48       0.49  0.02   400    agrees
==================  =========  ====  =====  =====  =======  ====

Note 1. The thesis draws from moving blocks alone, and finds this test undersized. Here the values
of the draws come from a wild bootstrap, and only their ranks from the blocks.

Note 2. The same blocks serve every unit, which makes the draws of independent units a little
dependent and widens the null distribution. Using 99 draws costs about half a point more.

Fisher test, exact local Whittle
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejection rates. Under the alternative, 30% of the units have d = 0.7. N = 30, T = 100, m = 19, 99
bootstrap draws, tests at 5%. Correlated units have shocks with a correlation of 0.5. Published:
Zhao (2013), Tables C.1 and C.2.

=======================  =========  ====  =====  =====  ============  ===========  ====
Cell                     Published  Ours  S.e.   Draws  Target        Verdict      Note
=======================  =========  ====  =====  =====  ============  ===========  ====
felw: size               0.05       0.04  0.01   300    at most 0.08  agrees, met
felw: power              0.98       0.93  0.01   500    at least 0.9  agrees, met  1
felw, correlated: size   0.08       0.07  0.02   150                  agrees
felw, correlated: power  0.48       0.45  0.06   80                   agrees
felw, detrended: size    0.00       0.05  0.02   100                  agrees       2
felw, detrended: power   0.97       0.89  0.03   150                  agrees       1
elw: size                0.01       0.00  0.007  150                  agrees       2
elw: power               0.96       0.90  0.03   150                  agrees       1
=======================  =========  ====  =====  =====  ============  ===========  ====

Note 1. The same blocks serve every unit, which makes the draws of independent units a little
dependent and widens the null distribution. Using 99 draws costs about half a point more.

Note 2. The thesis draws from moving blocks alone, and finds this test undersized. Here the values
of the draws come from a wild bootstrap, and only their ranks from the blocks.

Classification into I(1) and I(d)
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

``classify(test="felw")`` with half the units I(1), and correlated shocks. N = 30, T = 100, m = 19,
99 bootstrap draws, tests at 5%. Published: Zhao (2013), Table C.11.

=============================  =========  ====  =====  =====  =======
Cell                           Published  Ours  S.e.   Draws  Verdict
=============================  =========  ====  =====  =====  =======
d = 0.3: share                 0.48       0.47  0.009  60     agrees
d = 0.3: false discovery rate  0.04       0.06  0.01   60     agrees
d = 0.7: share                 0.84       0.80  0.03   60     agrees
d = 0.7: false discovery rate  0.03       0.07  0.02   60     agrees
=============================  =========  ====  =====  =====  =======

Size in harder panels
~~~~~~~~~~~~~~~~~~~~~

``felw`` with every unit I(1) and 19 draws; otherwise as above. Short-run dynamics break the
assumption of the test, and those that make it reject too often bring a caution.

============================================  ====  =====  =====  ====
Cell                                          Ours  S.e.   Draws  Note
============================================  ====  =====  =====  ====
N = 200, T = 40: size                         0.01  0.007  200    1
correlated, half start 40 periods late: size  0.07  0.02   200
MA(1) shocks, 0.3: size                       0.00  0.02   50
MA(1) shocks, 0.3: caution given              0.00  0.02   50
MA(1) shocks, -0.3: size                      0.82  0.06   50
MA(1) shocks, -0.3: caution given             1.00  0.02   50
============================================  ====  =====  =====  ====

Note 1. With many more units than periods the test is conservative.

Estimates of d
~~~~~~~~~~~~~~

``felw`` at T = 100, with 100 units a draw. The interval is ``d`` plus or minus 1.96 ``bse``.

======================  ====  =====  =====
Cell                    Ours  S.e.   Draws
======================  ====  =====  =====
d = 0: mean estimate    0.00  0.003  40
d = 0: coverage         0.93  0.004  40
d = 0.3: mean estimate  0.31  0.002  40
d = 0.3: coverage       0.89  0.004  40
d = 0.6: mean estimate  0.62  0.002  40
d = 0.6: coverage       0.93  0.003  40
d = 1: mean estimate    1.00  0.003  40
d = 1: coverage         0.94  0.004  40
d = 1.4: mean estimate  1.40  0.002  40
d = 1.4: coverage       0.93  0.004  40
======================  ====  =====  =====
