from mcx._native.law import Law

chisquare: Law
beta: Law
f: Law
noncentral_chisquare: Law
noncentral_f: Law
