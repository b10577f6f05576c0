from mcx._native.law import Law

binomial: Law
negative_binomial: Law
hypergeometric: Law
large_hypergeometric: Law
