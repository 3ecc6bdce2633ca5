OPENQASM 3.0;
// urcc-hw b40d7a22-check1
include "stdgates.inc";
qubit[2] q;
bit[2] c;
rx(3.1415926535897932) q[0];
c[0] = measure q[0];
c[1] = measure q[1];
