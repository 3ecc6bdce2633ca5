OPENQASM 3.0;
// urcc-hw 2175547b-check3
include "stdgates.inc";
qubit[16] q;
bit[5] c;
rx(3.1415926535897932) q[10];
rx(3.1415926535897932) q[1];
c[0] = measure q[14];
c[1] = measure q[10];
c[2] = measure q[6];
c[3] = measure q[2];
c[4] = measure q[1];
