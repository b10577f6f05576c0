from mcx._native.law import Law

standard_exponential: Law
exponential: Law
