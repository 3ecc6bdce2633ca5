OPENQASM 3.0;
// urcc-hw ed9b0400-check3
include "stdgates.inc";
qubit[4] q;
bit[4] c;
rx(3.1415926535897932) q[1];
rx(3.1415926535897932) q[3];
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
c[3] = measure q[3];
