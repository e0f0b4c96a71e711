"""Forecasts with statsforecast's automatic models, which are told the period.

The request on stdin has "model" and "tasks", each with "history", "horizon" and "period".
The reply has the version, and for each task the forecast, its 95% interval and the CPU milliseconds.
"""

import json
import sys
import time
import warnings
from importlib.metadata import version

import numpy as np
from statsforecast import models


def forecast(model, task):
    start = time.process_time()
    result = model(season_length=task["period"]).forecast(np.array(task["history"], float), task["horizon"], level=[95])
    return {
        "forecast": np.asarray(result["mean"]).tolist(),
        "lower": np.asarray(result["lo-95"]).tolist(),
        "upper": np.asarray(result["hi-95"]).tolist(),
        "milliseconds": 1000 * (time.process_time() - start),
    }


warnings.simplefilter("ignore")
request = json.load(sys.stdin)
model = getattr(models, request["model"])
forecast(model, request["tasks"][0])  # The first call pays for imports.
answers = [forecast(model, task) for task in request["tasks"]]
json.dump({"version": version("statsforecast"), "answers": answers}, sys.stdout)
