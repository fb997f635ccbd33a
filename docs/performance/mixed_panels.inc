Mixed panels and long memory
----------------------------

Made by ``python -m tests.benchmarks mixed_panels`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, linearmodels 7.1,
pyfixest 0.60.0, pyelw 1.0.2, R 4.2.2 with plm 2.6.2.

classify
~~~~~~~~

The bootstrap FDR method at N = 50, T = 200, with 1,999 draws and BIC over 0 to 4 lags. ``adfuller``
is timed on the panel's 50 units and scaled to the 100,000 regressions. Ten times the size is N =
500.

========================================  ========  =============  =======
Measure                                   Value     Target         Verdict
========================================  ========  =============  =======
panelxd                                   0.38 s
adfuller                                  133 s
Speed relative to adfuller                350 x     at least 200   met
Largest gap from the answers of adfuller  3.51e-13  at most 1e-08  met
Peak memory                               14 MB
Peak memory with ten times the draws      32.5 MB
At ten times the size, time               4.89 s
At ten times the size, peak memory        29.7 MB
At ten times the size, growth of time     10 x      at most 15     met
At ten times the size, growth of memory   2.12 x    at most 15     met
========================================  ========  =============  =======

Exact local Whittle
~~~~~~~~~~~~~~~~~~~

10,000 series of T = 200, with m = 31. pyelw's ``ELW`` is timed on 100 of them and scaled.

=====================================  ========  =============  =======
Measure                                Value     Target         Verdict
=====================================  ========  =============  =======
panelxd                                0.346 s
pyelw                                  49.5 s
Speed relative to pyelw                143 x     at least 30    met
Largest gap from the answers of pyelw  1.97e-08  at most 1e-06  met
=====================================  ========  =============  =======

Two-step exact local Whittle
~~~~~~~~~~~~~~~~~~~~~~~~~~~~

10,000 series of T = 200, with m = 31. pyelw's ``TwoStepELW`` is timed on 100 of them and scaled.

=====================================  ========  =============  =======
Measure                                Value     Target         Verdict
=====================================  ========  =============  =======
panelxd                                0.472 s
pyelw                                  38.9 s
Speed relative to pyelw                82.3 x
Largest gap from the answers of pyelw  2.35e-08  at most 1e-06  met
=====================================  ========  =============  =======

long_memory
~~~~~~~~~~~

``felw`` at N = 30, T = 100, with 199 draws. Ten times the size is N = 300.

=======================================  =======  ==========  =======
Measure                                  Value    Target      Verdict
=======================================  =======  ==========  =======
panelxd                                  0.421 s
At ten times the size, time              3.2 s
At ten times the size, peak memory       54.6 MB
At ten times the size, growth of time    7.72 x   at most 15  met
At ten times the size, growth of memory  2.41 x   at most 15  met
=======================================  =======  ==========  =======
