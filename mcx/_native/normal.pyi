from mcx._native.law import Law

standard_normal: Law
normal: Law
