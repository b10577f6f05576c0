from mcx._native.law import Law

zipf: Law
