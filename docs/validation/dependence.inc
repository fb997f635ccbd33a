Tests of cross-sectional dependence
-----------------------------------

Made by ``python -m tests.validation dependence``.

Where the plain CD fails
~~~~~~~~~~~~~~~~~~~~~~~~

Independent units, N = 100. Rejections in % at a nominal 5%. The AR(1) errors have coefficient 0.7
and T = 100. With time effects T = 50, where theory gives CD a mean of -sqrt(T/2) = -5.

=============================  =====  =====  =====  ==========  =======
Cell                           Ours   S.e.   Draws  Target      Verdict
=============================  =====  =====  =====  ==========  =======
AR(1) errors: cd               23.3   1.3    1,000
AR(1) errors: cd, serial=True  5.4    0.7    1,000  3.5 to 7.5  met
Time effects: cd               100.0  0.10   1,000
Time effects: mean of cd       -4.97  0.000  1,000
Time effects: cdw              4.2    0.6    1,000  3.5 to 7.5  met
Time effects: cdw_plus         5.1    0.7    1,000  3.5 to 7.5  met
=============================  =====  =====  =====  ==========  =======

CD under weak and strong dependence
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % at a nominal 5%, on the residuals of a regression for each unit. N = 100 and T = 50
unless stated. Published: Pesaran (2015), Tables 1 and 2.

==================================  =========  =====  ====  =====  =======
Cell                                Published  Ours   S.e.  Draws  Verdict
==================================  =========  =====  ====  =====  =======
Static, alpha = 0                   5.6        5.1    0.7   1,000  agrees
Static, alpha = 0.25                7.1        7.0    1.1   600    agrees
Static, alpha = 0.5                 64.6       61.8   2.4   400    agrees
Static, alpha = 0.65                100.0      100.0  1.0   100    agrees
Static, two factors, alpha = 0.5    64.7       58.7   2.8   300    agrees
Static, N = 500, T = 20, alpha = 0  5.4        5.2    1.0   500    agrees
AR(2), alpha = 0                    4.6        5.2    1.0   500    agrees
AR(2), alpha = 0.5                  52.3       57.3   2.9   300    agrees
==================================  =========  =====  ====  =====  =======

LM tests with more units than periods
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

The static design of Pesaran (2015) with independent units, N = 100, T = 20. Rejections are in % at
a nominal 5%.

===============================  ====  ====  =====  ===========  =======
Cell                             Ours  S.e.  Draws  Target       Verdict
===============================  ====  ====  =====  ===========  =======
lm_adjusted: mean                0.00  0.03  1,000  -0.1 to 0.1  met
lm_adjusted: standard deviation  1.02  0.02         0.9 to 1.1   met
lm_adjusted: rejections          6.5   0.8   1,000  3.5 to 7.5   met
lm_scaled: rejections            93.0  0.8   1,000
===============================  ====  ====  =====  ===========  =======

Size of CD* and CD_W+ with strong factors
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % at a nominal 5%, N = T = 100, with the true number of components. With regressors
the model is fitted by CCE. The paper's test uses ``asymptotic_pvalue``. Its figures for one factor
with chi-squared errors (Table 5) were not available. Published: Pesaran and Xie (2021), Tables 1 to
8.

===============================================  =========  ====  ====  =====  ==========  =======  ====
Cell                                             Published  Ours  S.e.  Draws  Target      Verdict  Note
===============================================  =========  ====  ====  =====  ==========  =======  ====
1 factor, normal: CD\*                                      5.0   0.5   2,000  3.5 to 7.5  met
1 factor, normal: CD\*, asymptotic               5.7        5.7   0.5   2,000              agrees
1 factor, normal: CD_W+                          5.8        5.5   0.5   2,000              agrees
2 factors, normal: CD\*                                     5.5   0.5   2,000  3.5 to 7.5  met
2 factors, normal: CD\*, asymptotic              5.5        7.8   0.6   2,000              agrees   1
2 factors, normal: CD_W+                         4.4        5.8   0.5   2,000              agrees
1 factor, normal, regressors: CD\*                          3.9   0.5   1,500  3.5 to 7.5  met
1 factor, normal, regressors: CD\*, asymptotic   5.1        4.8   0.6   1,500              agrees
1 factor, normal, regressors: CD_W+              5.4        4.9   0.6   1,500              agrees
2 factors, normal, regressors: CD\*                         5.4   0.6   1,500  3.5 to 7.5  met
2 factors, normal, regressors: CD\*, asymptotic  5.8        7.3   0.7   1,500              agrees   1
2 factors, normal, regressors: CD_W+             5.6        5.8   0.6   1,500              agrees
1 factor, chi2: CD\*                                        5.0   0.5   2,000  3.5 to 7.5  met
1 factor, chi2: CD\*, asymptotic                            6.2   0.5   2,000
1 factor, chi2: CD_W+                                       7.4   0.6   2,000
2 factors, chi2: CD\*                                       5.2   0.5   2,000  3.5 to 7.5  met
2 factors, chi2: CD\*, asymptotic                5.3        7.5   0.6   2,000              agrees   1
2 factors, chi2: CD_W+                           7.1        7.3   0.6   2,000              agrees
1 factor, chi2, regressors: CD\*                            4.6   0.5   1,500  3.5 to 7.5  met
1 factor, chi2, regressors: CD\*, asymptotic     5.3        5.2   0.6   1,500              agrees
1 factor, chi2, regressors: CD_W+                7.5        7.4   0.7   1,500              agrees
2 factors, chi2, regressors: CD\*                           5.9   0.6   1,500  3.5 to 7.5  met
2 factors, chi2, regressors: CD\*, asymptotic    5.3        8.3   0.7   1,500              differs  1
2 factors, chi2, regressors: CD_W+               7.1        7.1   0.7   1,500              agrees
===============================================  =========  ====  ====  =====  ==========  =======  ====

Note 1. The asymptotic p-value ignores terms of order sqrt(T) / N, which give CD* a positive mean
that grows with the number of components. The default p-value allows for them.

CD, CD* and CD_W+ after principal components
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % at a nominal 5%. One factor, normal errors and N = T = 100 unless stated. The weak
factor has strength 1/2. Power is against spatial errors with coefficient 0.25. Published: Pesaran
and Xie (2021), Tables 1 and 6.

================================================  =========  ====  ====  =====  =======  ====
Cell                                              Published  Ours  S.e.  Draws  Verdict  Note
================================================  =========  ====  ====  =====  =======  ====
Size, strong factor: CD                           64.7       43.5  1.1   2,000  differs  1
The same with equal error variances               64.7       67.4  2.1   500    agrees
Size, weak factor: CD\*, asymptotic               5.9        6.8   1.1   500    agrees
Size, weak factor: CD                             5.3        6.6   1.1   500    agrees
Size, weak factor: CD_W+                          5.8        9.4   1.3   500    agrees
Power, strong factor: CD\*, asymptotic            58.0       75.4  1.9   500    differs  2
Power, strong factor: CD                          23.8       18.6  1.7   500    agrees   1
Power, strong factor: CD_W+                       6.9        7.8   1.2   500    agrees
Power, strong factor: CD\*                                   73.2  2.0   500
Power, weak factor: CD\*, asymptotic              88.6       96.8  0.8   500    differs  2
Power, weak factor: CD                            81.0       94.4  1.0   500    differs  2
Power, weak factor: CD_W+                         6.9        10.6  1.4   500    agrees
Power, weak factor: CD\*                                     96.0  0.9   500
Size, N = 500, 2 factors, chi2: CD\*, asymptotic  5.6        6.3   1.4   300    agrees
Size, N = 500, 2 factors, chi2: CD                100.0      93.3  1.5   300    differs  1
Size, N = 500, 2 factors, chi2: CD_W+             15.4       17.3  2.2   300    agrees
================================================  =========  ====  ====  =====  =======  ====

Note 1. With a strong factor the rate depends on theta, and so on the loadings and error variances,
which are drawn anew in each replication here. The design as printed has theta = 1/4. Equal error
variances make it 1/3, and give CD the published size, so the paper's runs may have had less
heteroskedasticity.

Note 2. The printed alternative raises the variance of the cross-section mean by a factor of 1.68,
for which theory gives CD a power of 96% when no factor interferes. The published powers are those
of a weaker alternative, with a coefficient near 0.21.

CD* with a faint factor
~~~~~~~~~~~~~~~~~~~~~~~

False rejections in % at a nominal 5%, and those that come without a caution. One factor with normal
loadings of mean c and standard deviation c/2, and errors of variance one; N = 200 and T = 60 unless
stated. The AR(1) coefficient is 0.2. Unequal errors have scales whose logarithms have standard
deviation 0.35.

=============================================  ====  ====  =====  ===========  =======
Cell                                           Ours  S.e.  Draws  Target       Verdict
=============================================  ====  ====  =====  ===========  =======
c = 1: all                                     4.0   0.9   500
c = 1: without a caution                       4.0   0.9   500    at most 7.5  met
c = 0.3: all                                   8.6   1.3   500
c = 0.3: without a caution                     4.4   0.9   500    at most 7.5  met
c = 0.2: all                                   22.0  1.9   500
c = 0.2: without a caution                     0.0   0.2   500    at most 7.5  met
c = 0.15, N = 50, T = 200: all                 16.8  1.7   500
c = 0.15, N = 50, T = 200: without a caution   3.8   0.9   500    at most 7.5  met
c = 0.3, AR(1) errors: all                     16.2  1.7   500
c = 0.3, AR(1) errors: without a caution       1.2   0.5   500    at most 7.5  met
c = 0.4, unequal variances: all                17.2  1.7   500
c = 0.4, unequal variances: without a caution  0.0   0.2   500    at most 7.5  met
=============================================  ====  ====  =====  ===========  =======

The default test of each kind of fit
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

False rejections in % by ``result.cd_test()`` at a nominal 5%, and those that come without a caution
in the summary. ``factor_regression`` with N = T = 50 and common slopes; two factors for the factor
models, and none for the others.

======================================  =====  ====  =====  ===========  =======
Cell                                    Ours   S.e.  Draws  Target       Verdict
======================================  =====  ====  =====  ===========  =======
ls, entity effects: all                 5.0    0.9   600
ls, entity effects: without a caution   5.0    0.9   600    at most 7.5  met
ls, two-way effects: all                100.0  0.2   600
ls, two-way effects: without a caution  0.0    0.2   600    at most 7.5  met
mg, unbalanced: all                     6.3    1.0   600
mg, unbalanced: without a caution       6.3    1.0   600    at most 7.5  met
ccemg: all                              3.8    0.8   600
ccemg: without a caution                3.8    0.8   600    at most 7.5  met
ccep: all                               4.8    0.9   600
ccep: without a caution                 4.8    0.9   600    at most 7.5  met
ife: all                                4.0    0.8   600
ife: without a caution                  4.0    0.8   600    at most 7.5  met
pca: all                                6.5    1.0   600
pca: without a caution                  6.3    1.0   600    at most 7.5  met
pca, no regressors: all                 5.0    0.9   600
pca, no regressors: without a caution   5.0    0.9   600    at most 7.5  met
ccemg, unbalanced: all                  4.7    0.9   600
ccemg, unbalanced: without a caution    4.7    0.9   600    at most 7.5  met
ccemg, AR(1) errors: all                9.5    1.2   600
ccemg, AR(1) errors: without a caution  0.0    0.2   600    at most 7.5  met
======================================  =====  ====  =====  ===========  =======
