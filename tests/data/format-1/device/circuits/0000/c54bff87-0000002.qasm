OPENQASM 3.0;
// urcc-hw c54bff87-0000002
include "stdgates.inc";
bit[3] c;
rz(-3.1415926535897932) $3;
sx $3;
rz(-2.3305130487639684) $3;
sx $3;
rz(1.5707963267948966) $4;
sx $4;
c[0] = measure $3;
c[1] = measure $4;
c[2] = measure $7;
