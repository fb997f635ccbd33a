Least squares and Fama-MacBeth
------------------------------

Made by ``python -m tests.benchmarks regression`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, linearmodels 7.1,
pyfixest 0.60.0, R 4.2.2 with plm 2.6.2.

Fama-MacBeth
~~~~~~~~~~~~

From a DataFrame of 1,000,000 rows (N = 5,000, T = 200, five regressors) to coefficients and
standard errors. Ten times the size is N = 50,000.

=======================================================  ========  =============  =======
Measure                                                  Value     Target         Verdict
=======================================================  ========  =============  =======
panelxd                                                  0.175 s
linearmodels                                             1.65 s
Speed relative to linearmodels                           9.43 x    at least 5     met
Largest gap from the answers of linearmodels             2.21e-16  at most 1e-08  met
At ten times the size, time                              1.92 s
At ten times the size, peak memory                       2,101 MB
At ten times the size, growth of time                    9.45 x    at most 15     met
At ten times the size, growth of memory                  9.99 x    at most 15     met
At ten times the size, peak memory over the data's size  3.28 x    at most 5      met
=======================================================  ========  =============  =======

Two-way effects
~~~~~~~~~~~~~~~

The same data, with standard errors clustered by unit.

=======================================================  ========  =============  =======
Measure                                                  Value     Target         Verdict
=======================================================  ========  =============  =======
panelxd                                                  0.191 s
pyfixest                                                 0.558 s
Speed relative to pyfixest                               2.92 x    at least 2     met
Largest gap from the answers of pyfixest                 2.08e-14  at most 1e-08  met
At ten times the size, time                              1.85 s
At ten times the size, peak memory                       2,033 MB
At ten times the size, growth of time                    11.8 x    at most 15     met
At ten times the size, growth of memory                  10 x      at most 15     met
At ten times the size, peak memory over the data's size  3.18 x    at most 5      met
=======================================================  ========  =============  =======

Two-way effects, unbalanced
~~~~~~~~~~~~~~~~~~~~~~~~~~~

The same, with a random fifth of the rows left out and the rest shuffled.

========================================  ========  =============  =======
Measure                                   Value     Target         Verdict
========================================  ========  =============  =======
panelxd                                   0.184 s
pyfixest                                  0.56 s
Speed relative to pyfixest                3.05 x
Largest gap from the answers of pyfixest  1.04e-14  at most 1e-06  met
========================================  ========  =============  =======

Pooled least squares
~~~~~~~~~~~~~~~~~~~~

The balanced data without effects, with standard errors clustered by unit.

===========================================  ========  =============  =======
Measure                                      Value     Target         Verdict
===========================================  ========  =============  =======
panelxd                                      0.112 s
statsmodels                                  0.404 s
Speed relative to statsmodels                3.6 x
Largest gap from the answers of statsmodels  1.38e-14  at most 1e-08  met
===========================================  ========  =============  =======
