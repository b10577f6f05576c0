from mcx._native.law import Law

lognormal: Law
standard_t: Law
wald: Law
