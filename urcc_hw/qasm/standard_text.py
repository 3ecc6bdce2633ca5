"""Any dialect's program as standard OpenQASM 3, which is all that Cirq's importer reads.

It works on the text alone, so that validation stays independent of the compiler.
"""

import re

_PRX_LINE = re.compile(r"^(?:prx|r)\((\S+), (\S+)\) (\S+);$", re.MULTILINE)
_ECR_LINE = re.compile(r"^ecr (\S+), (\S+);$", re.MULTILINE)
_UNREAD = re.compile(r"^(gate (rzz|r|ecr)|barrier)\b.*\n", re.MULTILINE)
_FRAMING = re.compile(
    r"^(#pragma braket verbatim|box\{|\}|include .*|qubit\[\d+\] q;)\n", re.MULTILINE
)


def standard_text(program: str) -> str:
    # Cirq knows rzz, and with it noise falls on one two-qubit gate and not on two.
    program = _UNREAD.sub("", program).replace("\nzz(", "\nrzz(")
    if program.startswith("OPENQASM 2"):
        return program
    version, _, body = _FRAMING.sub("", re.sub(r"\$(\d+)", r"q[\1]", program)).partition("\n")
    body = _PRX_LINE.sub(r"rz(-(\2)) \3;\nrx(\1) \3;\nrz(\2) \3;", body)
    body = _ECR_LINE.sub(r"s \1;\nsx \2;\ncx \1, \2;\nx \1;", body)
    body = body.replace("\ncnot ", "\ncx ").replace("\nti ", "\ntdg ")
    size = 1 + max(map(int, re.findall(r"q\[(\d+)\]", body)))
    return f'{version}\ninclude "stdgates.inc";\nqubit[{size}] q;\n{body}'
