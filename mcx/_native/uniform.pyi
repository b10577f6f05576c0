from mcx._native.law import Law

random: Law
uniform: Law
triangular: Law
bernoulli: Law
