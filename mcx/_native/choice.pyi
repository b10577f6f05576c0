from mcx._native.method import FastPath

CHOICE: FastPath
CATEGORICAL: FastPath
