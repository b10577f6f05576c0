from mcx._native.law import Law

geometric: Law
logseries: Law
