from mcx._native.law import Law

laplace: Law
logistic: Law
gumbel: Law
rayleigh: Law
weibull: Law
pareto: Law
power: Law
standard_cauchy: Law
