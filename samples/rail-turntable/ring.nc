(A groove of 800 mm across. Its far side is out of the arm's reach, so the turntable brings it round.)
G21 G90 G17
G0 X-400 Y0
G0 Z10
M3 S12000
G1 Z-2 F600
G2 I400 J0 F6000
G0 Z50
M5
M2
