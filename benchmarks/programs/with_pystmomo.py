"""Fit each model to the cells in the current folder, and print its best time and its expected deaths' deviance."""

import json
import timeit

import numpy as np
import pystmomo

found = {}
for name, model in {"lee_carter": pystmomo.lc, "cbd": pystmomo.cbd, "apc": pystmomo.apc, "m7": pystmomo.m7}.items():
    cells = np.load(f"{name}.npz")
    arguments = [cells[key] for key in ("events", "exposure", "ages", "years")]

    def fit(model=model, cells=cells, arguments=arguments):
        return model(link=str(cells["link"])).fit(*arguments, wxt=cells["used"].astype(float))

    found[name] = fit().deviance, min(timeit.repeat(fit, number=1, repeat=5))
print(json.dumps(found))
