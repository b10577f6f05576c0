from mcx._native.law import Law
from mcx._native.method import FastPath

standard_normal: Law
normal: Law
COMPLEX_NORMAL: FastPath
