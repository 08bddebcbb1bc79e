"""Smooth a grid with insurance-whittaker: λ by its own choice, timed; then two fits at given λ to compare with."""

import time

import numpy as np
from insurance_whittaker import WhittakerHenderson2D

given, smoother = np.load("grid.npz"), WhittakerHenderson2D(order_x=2, order_z=2)
started = time.perf_counter()
smoother.fit(given["observed"], weights=given["events"])
seconds = time.perf_counter() - started
fits = {
    name: smoother.fit(given[values], weights=given[weights], lambda_x=first, lambda_z=second).fitted
    for name, values, weights in (("normal", "observed", "events"), ("poisson", "working_values", "working_weights"))
    for first, second in [given[f"{name}_smoothing"]]
}
np.savez("theirs.npz", seconds=seconds, **fits)
