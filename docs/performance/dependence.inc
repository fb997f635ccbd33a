Cross-sectional dependence
--------------------------

Made by ``python -m tests.benchmarks dependence`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, R 4.2.2 with plm 2.6.2.

CD
~~

N = 2,000, T = 100, beside ``pcdtest``.

===================================  =========  =============  =======
Measure                              Value      Target         Verdict
===================================  =========  =============  =======
panelxd                              0.00835 s
plm                                  1.94 s
Speed relative to plm                232 x      at least 100   met
Largest gap from the answers of plm  6.25e-16   at most 1e-08  met
===================================  =========  =============  =======

CD and CD* in linear time
~~~~~~~~~~~~~~~~~~~~~~~~~

A balanced panel with T = 100, from N = 20,000 to N = 200,000, with the summary; the best of seven
calls. The large arrays need fresh pages from the operating system, which can add half to the time
of a single call.

================================================  =======  ==========  =======
Measure                                           Value    Target      Verdict
================================================  =======  ==========  =======
cd: at ten times the size, time                   0.746 s
cd: at ten times the size, peak memory            682 MB
cd: at ten times the size, growth of time         11.3 x   at most 15  met
cd: at ten times the size, growth of memory       10 x     at most 15  met
cd_star: at ten times the size, time              0.982 s
cd_star: at ten times the size, peak memory       682 MB
cd_star: at ten times the size, growth of time    11 x     at most 15  met
cd_star: at ten times the size, growth of memory  9.99 x   at most 15  met
================================================  =======  ==========  =======

Every pair of a large panel
~~~~~~~~~~~~~~~~~~~~~~~~~~~

N = 20,000 and T = 120, which make 200 million pairs. In the unbalanced panel each unit has one run
of 60 to 120 periods, and a correlation needs six products in place of one: the cross-product, two
sums, two sums of squares and the number of common periods.

==================================================  =======  =============  =======
Measure                                             Value    Target         Verdict
==================================================  =======  =============  =======
Bare matrix products                                1.04 s
Exponent: time                                      1.22 s
Exponent: relative to its bare products             1.17 x   at most 2      met
Exponent: peak memory                               81.8 MB  at most 1,000  met
Exponent with its interval: time                    4.83 s
Exponent with its interval: peak memory             84.3 MB  at most 1,000  met
Unbalanced exponent: time                           8.81 s
Unbalanced exponent: relative to its bare products  1.41 x   at most 2      met
Unbalanced exponent: peak memory                    81.6 MB  at most 1,000  met
Unbalanced CD: time                                 11 s
Unbalanced CD: peak memory                          81.6 MB  at most 1,000  met
Unbalanced CD: speed with n_jobs=2                  1.97 x
==================================================  =======  =============  =======
