Two cores
---------

Made by ``python -m tests.benchmarks parallel`` on AMD EPYC, 2 cores, Linux, one BLAS thread; Python
3.11.7, numpy 2.4.6, scipy 1.17.1, pandas 3.1.2, statsmodels 0.15.0, R 4.2.2 with plm 2.6.2.

Simulation
~~~~~~~~~~

``monte_carlo`` of CD\* on 2,000 panels with N = T = 100, in processes. Here and below, one and two
workers take 7 turns, and the turn with the median ratio is shown.

==================================================  ======  ============  =======
Measure                                             Value   Target        Verdict
==================================================  ======  ============  =======
n_jobs=1                                            8 s
n_jobs=2                                            4.53 s
Speed relative to n_jobs=1                          1.76 x  at least 1.6  met
Largest gap from the answers of n_jobs=1            0       at most 0     met
Speed in the worst turn                             1.61 x
Speed in the best turn                              2.27 x
First call with n_jobs=2, which starts the workers  9.07 s
==================================================  ======  ============  =======

Bootstrap
~~~~~~~~~

``classify`` by StepM with N = 100, T = 200 and 9,999 draws, in processes.

==================================================  ======  ============  =======
Measure                                             Value   Target        Verdict
==================================================  ======  ============  =======
n_jobs=1                                            5.08 s
n_jobs=2                                            2.72 s
Speed relative to n_jobs=1                          1.87 x  at least 1.6  met
Largest gap from the answers of n_jobs=1            0       at most 0     met
Speed in the worst turn                             1.49 x
Speed in the best turn                              2.06 x
First call with n_jobs=2, which starts the workers  4.47 s
==================================================  ======  ============  =======

Correlation tiles
~~~~~~~~~~~~~~~~~

``exponent`` with N = 30,000 and T = 120, in threads.

==================================================  ======  =========  =======
Measure                                             Value   Target     Verdict
==================================================  ======  =========  =======
n_jobs=1                                            2.6 s
n_jobs=2                                            1.38 s
Speed relative to n_jobs=1                          1.88 x
Largest gap from the answers of n_jobs=1            0       at most 0  met
Speed in the worst turn                             1.8 x
Speed in the best turn                              1.95 x
First call with n_jobs=2, which starts the workers  1.32 s
==================================================  ======  =========  =======
