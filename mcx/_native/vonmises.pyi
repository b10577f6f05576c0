from mcx._native.law import Law

vonmises: Law
