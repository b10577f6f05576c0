from mcx._native.law import Law

truncated_normal: Law
