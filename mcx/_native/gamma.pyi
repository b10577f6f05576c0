from mcx._native.law import Law

standard_gamma: Law
gamma: Law
