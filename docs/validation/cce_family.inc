The CCE family
--------------

Made by ``python -m tests.validation cce_family``.

Partial pooling
~~~~~~~~~~~~~~~

Coverage of 95% intervals, in %, with ``pooled=``.

========================  ====  ====  =====  ===========  =======
Cell                      Ours  S.e.  Draws  Target       Verdict
========================  ====  ====  =====  ===========  =======
classical: own slope      96.3  1.1   300    at least 90  met
classical: pooled slope   94.3  1.4   300    at least 90  met
cycles: own slope         93.3  1.5   300    at least 90  met
cycles: pooled slope      94.3  1.4   300    at least 90  met
moderation: own slope     93.3  1.5   300    at least 90  met
moderation: pooled slope  94.7  1.3   300    at least 90  met
patchy: own slope         94.7  1.3   300    at least 90  met
patchy: pooled slope      96.3  1.1   300    at least 90  met
small: own slope          95.3  1.3   300    at least 90  met
small: pooled slope       93.7  1.4   300    at least 90  met
========================  ====  ====  =====  ===========  =======

Other intervals
~~~~~~~~~~~~~~~

Coverage of 95% intervals, in %.

=============================================  ====  ====  =====
Cell                                           Ours  S.e.  Draws
=============================================  ====  ====  =====
amg: classical                                 92.0  1.6   300
amg: cycles                                    94.7  1.3   300
amg: moderation                                92.7  1.5   300
amg: patchy                                    95.3  1.3   300
amg: small                                     93.3  1.5   300
ccep, bootstrap errors (29 draws): classical   92.0  2.8   100
ccep, bootstrap errors (29 draws): cycles      98.0  1.7   100
ccep, bootstrap errors (29 draws): moderation  93.0  2.7   100
ccep, bootstrap errors (29 draws): patchy      94.0  2.5   100
ccep, bootstrap errors (29 draws): small       96.0  2.2   100
ife, two-way effects, corrected: classical     96.0  1.7   150
ife, two-way effects, corrected: cycles        95.3  1.8   150
ife, two-way effects, corrected: moderation    95.3  1.8   150
ife, two-way effects, corrected: patchy        96.7  1.6   150
ife, two-way effects, corrected: small         94.7  1.9   150
=============================================  ====  ====  =====

The analytic correction of ife
~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~

N = 40, T = 100, one factor, and variances that go with the loadings.

===============================  =====  ====  =====  ===========  =======
Cell                             Ours   S.e.  Draws  Target       Verdict
===============================  =====  ====  =====  ===========  =======
balanced: bias x 100             -2.89  0.12  200
balanced: bias x 100, corrected  -0.67  0.13  200
balanced: coverage               62.0   3.4   200
balanced: coverage, corrected    91.5   2.0   200    at least 90  met
ragged: bias x 100               -3.06  0.16  200
ragged: bias x 100, corrected    -0.68  0.15  200
ragged: coverage                 61.5   3.4   200
ragged: coverage, corrected      91.5   2.0   200    at least 90  met
===============================  =====  ====  =====  ===========  =======

The rank condition
~~~~~~~~~~~~~~~~~~

How often it is said to hold, in %; two factors.

=======================  =====  ====  =====
Cell                     Ours   S.e.  Draws
=======================  =====  ====  =====
classical: truly holds   100.0  1.6   60
classical: truly fails   6.7    3.5   60
cycles: truly holds      68.3   6.0   60
cycles: truly fails      0.0    1.6   60
moderation: truly holds  100.0  1.6   60
moderation: truly fails  5.0    3.2   60
patchy: truly holds      100.0  1.6   60
patchy: truly fails      1.7    2.3   60
small: truly holds       100.0  1.6   60
small: truly fails       16.7   4.9   60
=======================  =====  ====  =====
