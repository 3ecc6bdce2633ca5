OPENQASM 3.0;
// urcc-hw c54bff87-check1
include "stdgates.inc";
bit[3] c;
x $3;
x $4;
c[0] = measure $3;
c[1] = measure $4;
c[2] = measure $7;
