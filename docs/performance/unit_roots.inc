Panel unit roots
----------------

Made by ``python -m tests.benchmarks unit_roots`` on AMD EPYC, 2 cores, Linux, one BLAS thread;
Python 3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, linearmodels 7.1,
pyfixest 0.60.0, R 4.2.2 with plm 2.6.2.

CIPS
~~~~

N = 200, T = 100, two lags, with the p-value, from a long DataFrame.

===================================  ========  =============  =======
Measure                              Value     Target         Verdict
===================================  ========  =============  =======
panelxd                              0.0066 s
plm                                  0.711 s
Speed relative to plm                108 x     at least 50    met
Largest gap from the answers of plm  3.46e-15  at most 1e-08  met
===================================  ========  =============  =======

ADF tests of every unit
~~~~~~~~~~~~~~~~~~~~~~~

N = 2,000, T = 100, lags chosen by BIC up to four, beside a loop over ``adfuller``.

===========================================  ========  =============  =======
Measure                                      Value     Target         Verdict
===========================================  ========  =============  =======
panelxd                                      0.0102 s
statsmodels                                  3.1 s
Speed relative to statsmodels                304 x
Largest gap from the answers of statsmodels  8.87e-14  at most 1e-08  met
===========================================  ========  =============  =======

CIPS in large panels
~~~~~~~~~~~~~~~~~~~~

From N = 10,000 to N = 100,000, T = 100, two lags, from a wide array. With gaps, 1% of the cells are
missing.

==================================================  =======  ==========  =======
Measure                                             Value    Target      Verdict
==================================================  =======  ==========  =======
Balanced: at ten times the size, time               0.881 s
Balanced: at ten times the size, peak memory        253 MB
Balanced: at ten times the size, growth of time     12.6 x   at most 15  met
Balanced: at ten times the size, growth of memory   9.99 x   at most 15  met
With gaps: at ten times the size, time              1.56 s
With gaps: at ten times the size, peak memory       362 MB
With gaps: at ten times the size, growth of time    11.9 x   at most 15  met
With gaps: at ten times the size, growth of memory  9.98 x   at most 15  met
==================================================  =======  ==========  =======

The other tests
~~~~~~~~~~~~~~~

N = 200, T = 100, default settings. The first call is timed, so the times include the simulation of
the null distribution.

============  =========
Measure       Value
============  =========
moon_perron   0.114 s
breitung_das  0.0625 s
panic         0.125 s
pairwise      0.638 s
ips           0.00656 s
llc           0.591 s
hadri         0.285 s
============  =========
