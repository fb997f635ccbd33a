Factor models
-------------

Made by ``python -m tests.benchmarks factor_models`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, linearmodels 7.1,
pyfixest 0.60.0, R 4.2.2 with plm 2.6.2.

CCE mean group
~~~~~~~~~~~~~~

From a long DataFrame with N = 500, T = 100 and three regressors, to coefficients and standard
errors, beside ``pcce``. Ten times the size is N = 5,000.

=======================================  ========  =============  =======
Measure                                  Value     Target         Verdict
=======================================  ========  =============  =======
panelxd                                  0.0235 s
plm                                      0.494 s
Speed relative to plm                    21 x      at least 12    met
Largest gap from the answers of plm      5.32e-15  at most 1e-08  met
At ten times the size, time              0.259 s
At ten times the size, peak memory       164 MB
At ten times the size, growth of time    11.2 x    at most 15     met
At ten times the size, growth of memory  8.96 x    at most 15     met
=======================================  ========  =============  =======

CCE pooled
~~~~~~~~~~

The same job with pooled slopes.

=======================================  ========  =============  =======
Measure                                  Value     Target         Verdict
=======================================  ========  =============  =======
panelxd                                  0.0303 s
plm                                      0.491 s
Speed relative to plm                    16.2 x
Largest gap from the answers of plm      6.42e-15  at most 1e-08  met
At ten times the size, time              0.208 s
At ten times the size, peak memory       152 MB
At ten times the size, growth of time    6.14 x    at most 15     met
At ten times the size, growth of memory  8.89 x    at most 15     met
=======================================  ========  =============  =======

Interactive fixed effects
~~~~~~~~~~~~~~~~~~~~~~~~~

The same data, with two factors. None of the peers has this estimator.

=======================================  =======  ==========  =======
Measure                                  Value    Target      Verdict
=======================================  =======  ==========  =======
panelxd                                  0.117 s
At ten times the size, time              0.971 s
At ten times the size, peak memory       206 MB
At ten times the size, growth of time    7.73 x   at most 15  met
At ten times the size, growth of memory  9.97 x   at most 15  met
=======================================  =======  ==========  =======
