"""Signal in, measures out. Estimators are pure and incremental: no clock, thread or I/O."""
