OPENQASM 3.0;
// urcc-hw 0d6449da-check0
include "stdgates.inc";
qubit[3] q;
bit[3] c;
rx(3.1415926535897932) q[0];
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
