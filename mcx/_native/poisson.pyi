from mcx._native.law import Law

poisson: Law
