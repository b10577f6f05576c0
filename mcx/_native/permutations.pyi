from mcx._native.method import FastPath

SHUFFLE: FastPath
PERMUTATION: FastPath
