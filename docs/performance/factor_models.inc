Factor models
-------------

Made by ``python -m tests.benchmarks factor_models`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, R 4.2.2 with plm 2.6.2.

CCE mean group
~~~~~~~~~~~~~~

From a long DataFrame with N = 500, T = 100 and three regressors, to coefficients and standard
errors, beside ``pcce``. Ten times the size is N = 5,000.

=======================================  ========  =============  =======
Measure                                  Value     Target         Verdict
=======================================  ========  =============  =======
panelxd                                  0.0368 s
plm                                      1.12 s
Speed relative to plm                    30.3 x    at least 12    met
Largest gap from the answers of plm      5.32e-15  at most 1e-08  met
At ten times the size, time              1.11 s
At ten times the size, peak memory       164 MB
At ten times the size, growth of time    13.6 x    at most 15     met
At ten times the size, growth of memory  8.96 x    at most 15     met
=======================================  ========  =============  =======

CCE pooled
~~~~~~~~~~

The same job with pooled slopes.

=======================================  ========  =============  =======
Measure                                  Value     Target         Verdict
=======================================  ========  =============  =======
panelxd                                  0.0976 s
plm                                      1.71 s
Speed relative to plm                    17.5 x
Largest gap from the answers of plm      6.42e-15  at most 1e-08  met
At ten times the size, time              1.26 s
At ten times the size, peak memory       152 MB
At ten times the size, growth of time    9.01 x    at most 15     met
At ten times the size, growth of memory  8.89 x    at most 15     met
=======================================  ========  =============  =======

Interactive fixed effects
~~~~~~~~~~~~~~~~~~~~~~~~~

The same data, with two factors. None of the peers has this estimator.

=======================================  =======  ==========  =======
Measure                                  Value    Target      Verdict
=======================================  =======  ==========  =======
panelxd                                  0.355 s
At ten times the size, time              3.27 s
At ten times the size, peak memory       198 MB
At ten times the size, growth of time    7.88 x   at most 15  met
At ten times the size, growth of memory  9.86 x   at most 15  met
=======================================  =======  ==========  =======
