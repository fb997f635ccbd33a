Panel unit roots
----------------

Made by ``python -m tests.validation unit_roots``.

Critical values
~~~~~~~~~~~~~~~

The 5% points without lags. T counts the rows of the regression, and MQ has T = 400. The standard
errors are approximate. Published: Pesaran (2007), Table II, as plm holds it; Bai and Ng (2004),
Table I.

=========================  =========  =====  =====  =======
Cell                       Published  Ours   S.e.   Verdict
=========================  =========  =====  =====  =======
CIPS, n, N = 20, T = 30    -1.61      -1.61  0.005  agrees
CIPS, c, N = 10, T = 15    -2.37      -2.37  0.005  agrees
CIPS, c, N = 30, T = 100   -2.16      -2.16  0.005  agrees
CIPS, c, N = 200, T = 200  -2.07      -2.07  0.005  agrees
CIPS, ct, N = 15, T = 20   -2.78      -2.78  0.005  agrees
CIPS, ct, N = 100, T = 50  -2.56      -2.57  0.005  agrees
MQ, c, 1 trend(s)          -13.7      -14.3  0.3    agrees
MQ, c, 2 trend(s)          -23.5      -23.5  0.3    agrees
MQ, c, 3 trend(s)          -32.3      -32.6  0.3    agrees
MQ, c, 4 trend(s)          -40.4      -40.2  0.3    agrees
MQ, ct, 1 trend(s)         -21.3      -21.5  0.3    agrees
MQ, ct, 2 trend(s)         -31.4      -30.8  0.3    agrees
MQ, ct, 3 trend(s)         -40.2      -39.6  0.3    agrees
MQ, ct, 4 trend(s)         -48.4      -48.6  0.3    agrees
=========================  =========  =====  =====  =======

Size of CIPS, IPS and Fisher
~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % at the 5% level, for Gaussian random walks. Those of CIPS share a factor with
loadings from U[-1, 3]. In the ragged panel, units start up to 19 periods late and 3% of the cells
are missing.

=============================================  ====  ====  =====  ==========  =======
Cell                                           Ours  S.e.  Draws  Target      Verdict
=============================================  ====  ====  =====  ==========  =======
CIPS, N = 5, T = 15, c, lags by default        4.7   0.5   2,000  3.5 to 6.5  met
IPS, N = 5, T = 15, c, lags by default         5.3   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 5, T = 15, c, lags by default    5.0   0.5   2,000  3.5 to 6.5  met
CIPS, N = 5, T = 15, ct, lags 1                5.5   0.5   2,000  3.5 to 6.5  met
IPS, N = 5, T = 15, ct, lags 1                 5.5   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 5, T = 15, ct, lags 1            5.4   0.5   2,000  3.5 to 6.5  met
CIPS, N = 12, T = 23, c, lags aic              6.2   0.5   2,000  3.5 to 6.5  met
IPS, N = 12, T = 23, c, lags aic               4.7   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 12, T = 23, c, lags aic          4.6   0.5   2,000  3.5 to 6.5  met
CIPS, N = 27, T = 39, ct, lags bic             5.5   0.5   2,000  3.5 to 6.5  met
IPS, N = 27, T = 39, ct, lags bic              5.2   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 27, T = 39, ct, lags bic         5.3   0.5   2,000  3.5 to 6.5  met
CIPS, N = 7, T = 67, n, lags maic              6.5   0.6   2,000  3.5 to 6.5  met
IPS, N = 7, T = 67, n, lags maic               5.2   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 7, T = 67, n, lags maic          4.7   0.5   2,000  3.5 to 6.5  met
CIPS, N = 150, T = 19, c, lags by default      4.7   0.5   2,000  3.5 to 6.5  met
IPS, N = 150, T = 19, c, lags by default       5.7   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 150, T = 19, c, lags by default  5.3   0.5   2,000  3.5 to 6.5  met
CIPS, N = 6, T = 600, c, lags by default       5.3   0.5   2,000  3.5 to 6.5  met
IPS, N = 6, T = 600, c, lags by default        4.5   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 6, T = 600, c, lags by default   4.3   0.5   2,000  3.5 to 6.5  met
CIPS, N = 24, T = 47, c, lags 1, ragged        5.9   0.5   2,000  3.5 to 6.5  met
IPS, N = 24, T = 47, c, lags 1, ragged         5.2   0.5   2,000  3.5 to 6.5  met
Fisher P, N = 24, T = 47, c, lags 1, ragged    5.2   0.5   2,000  3.5 to 6.5  met
=============================================  ====  ====  =====  ==========  =======

Design 1a, with 100% of the units I(1)
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % with default settings, N = 30, T = 100. Factors and idiosyncratic parts have
moving-average shocks. Design 1a has one factor, and 1d two stronger ones. Published: Zhao (2013),
Table B.1.

=====  =========  ====  ====  =====  ==========  ===========
Cell   Published  Ours  S.e.  Draws  Target      Verdict
=====  =========  ====  ====  =====  ==========  ===========
CIPS   7.0        4.0   0.9   500    at most 10  agrees, met
t_b    4.0        4.4   0.9   500    at most 10  agrees, met
t_a    3.0        4.4   0.9   500                agrees
t_rob  6.0        4.0   0.9   500    at most 10  agrees, met
t_gls  8.0        5.0   1.0   500                agrees
P_e    8.0        8.0   1.2   500    at most 10  agrees, met
ADF_F  8.0        4.8   1.0   500                agrees
=====  =========  ====  ====  =====  ==========  ===========

Design 1a, with 50% of the units I(1)
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % with default settings, N = 30, T = 100. Factors and idiosyncratic parts have
moving-average shocks. Design 1a has one factor, and 1d two stronger ones. Published: Zhao (2013),
Table B.1.

=====  =========  =====  ====  =====  ===========  ============  ====
Cell   Published  Ours   S.e.  Draws  Target       Verdict       Note
=====  =========  =====  ====  =====  ===========  ============  ====
CIPS   100.0      99.2   0.7   250    at least 85  agrees, met
t_b    35.0       64.4   3.0   250    at least 20  differs, met  1
t_a    32.0       66.0   3.0   250                 differs       1
t_rob  28.0       38.8   3.1   250    at least 13  differs, met  1
t_gls  58.0       71.6   2.9   250                 differs       1
P_e    100.0      100.0  0.4   250    at least 85  agrees, met
ADF_F  7.0        7.2    1.7   250                 agrees
=====  =========  =====  ====  =====  ===========  ============  ====

Note 1. The pooled tests have more power here than in the thesis, at no larger size. Its settings
(normal p-values, a prewhitened kernel, lags by AIC) widen the gap, so they are not the cause, which
is not known.

Design 1d, with 100% of the units I(1)
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % with default settings, N = 30, T = 100. Factors and idiosyncratic parts have
moving-average shocks. Design 1a has one factor, and 1d two stronger ones. Published: Zhao (2013),
Table B.4.

=====  =========  ====  ====  =====  =======  ====
Cell   Published  Ours  S.e.  Draws  Verdict  Note
=====  =========  ====  ====  =====  =======  ====
CIPS   20.0       16.0  3.0   150    agrees
t_b    6.0        6.0   2.0   150    agrees
t_a    3.0        6.7   2.1   150    agrees
t_rob  8.0        4.0   1.7   150    agrees
t_gls  22.0       8.7   2.4   150    differs  1
P_e    8.0        7.3   2.2   150    agrees
=====  =========  ====  ====  =====  =======  ====

Note 1. The thesis refers t_gls to the normal distribution, which rejects too often unless T far
exceeds N squared. Ours comes from sign changes.

Size of the pooled tests in short panels
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in % under each test's own null, with the default p-values and with
``pvalues="asymptotic"``. Moon-Perron, Breitung-Das and PANIC face one factor.

====================================  ====  ====  =====  ==========  =======
Cell                                  Ours  S.e.  Draws  Target      Verdict
====================================  ====  ====  =====  ==========  =======
t_b, N = 100, T = 30, c               6.7   1.5   300    at most 10  met
t_b, N = 100, T = 30, c, asymptotic   19.3  2.3   300
t_b, N = 30, T = 30, ct               8.0   1.6   300    at most 10  met
t_b, N = 30, T = 30, ct, asymptotic   76.3  2.5   300
t_rob, N = 20, T = 40, c              6.3   1.4   300    at most 10  met
t_rob, N = 20, T = 40, c, asymptotic  4.7   1.3   300
t_gls, N = 20, T = 40, c              3.3   1.1   300    at most 10  met
t_gls, N = 20, T = 40, c, asymptotic  31.7  2.7   300
P_e, N = 100, T = 30, c               4.7   1.3   300    at most 10  met
P_e, N = 100, T = 30, c, asymptotic   1.3   0.7   300
P_b, N = 100, T = 30, c               3.7   1.1   300    at most 10  met
P_b, N = 100, T = 30, c, asymptotic   9.0   1.7   300
PMSB, N = 100, T = 30, c              2.7   1.0   300    at most 10  met
PMSB, N = 100, T = 30, c, asymptotic  10.3  1.8   300
MQ_c, N = 100, T = 30, c              6.0   1.4   300    at most 10  met
LLC, N = 25, T = 25, ct               6.0   1.4   300    at most 10  met
LLC, N = 25, T = 25, ct, asymptotic   0.0   0.3   300
Hadri, N = 50, T = 20, c              7.7   1.6   300    at most 10  met
Hadri, N = 50, T = 20, c, asymptotic  14.7  2.1   300
====================================  ====  ====  =====  ==========  =======

Residuals of a CCE mean group fit
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

Rejections in %, N = 30, T = 50, with one I(1) regressor and one I(1) factor. The errors are AR(1),
so a root of 1 gives the size.

==================  =====  ====  =====  ==========  =======
Cell                Ours   S.e.  Draws  Target      Verdict
==================  =====  ====  =====  ==========  =======
CIPS, root 1        95.0   1.6   200
CIPS_fit, root 1    7.5    1.9   200    at most 10  met
CIPS, root 0.5      100.0  1.6   60
CIPS_fit, root 0.5  100.0  1.6   60
==================  =====  ====  =====  ==========  =======
