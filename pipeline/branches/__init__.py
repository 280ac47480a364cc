"""The parts of the pipeline: each wires the estimators of one kind of signal."""
