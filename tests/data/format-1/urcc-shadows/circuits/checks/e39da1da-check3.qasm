OPENQASM 2.0;
// urcc-hw e39da1da-check3
include "qelib1.inc";
qreg q[4];
creg c[4];
rx(3.1415926535897932) q[1];
rx(3.1415926535897932) q[3];
measure q[0] -> c[0];
measure q[1] -> c[1];
measure q[2] -> c[2];
measure q[3] -> c[3];
