"""Forecasts with Amazon's chronos-forecasting package, from the files in a folder.

The request on stdin has "folder", "threads", "levels" and "cases", each with "targets", "horizon" and perhaps "covariates".
For each case the reply has the quantiles as [target][level][step], and the milliseconds.
"""

import json
import os
import resource
import sys
import time
from importlib.metadata import version

os.environ["HF_HUB_OFFLINE"] = "1"
import numpy as np
import torch
from chronos import Chronos2Pipeline

request = json.load(sys.stdin)
torch.set_num_threads(request["threads"])
pipeline = Chronos2Pipeline.from_pretrained(request["folder"], device_map="cpu")


def forecast(case):
    target = np.array(case["targets"], dtype=float).astype("float32")
    rows = target.shape[1]
    task = {"target": target}
    covariates = {str(index): np.array(values, dtype="float32") for index, values in enumerate(case.get("covariates", []))}
    if covariates:
        task["past_covariates"] = {name: values[:rows] for name, values in covariates.items()}
    if case.get("known"):
        task["future_covariates"] = {name: values[rows:] for name, values in covariates.items()}
    start = time.perf_counter()
    [quantiles], _ = pipeline.predict_quantiles([task], prediction_length=case["horizon"], quantile_levels=request["levels"])
    return {"quantiles": quantiles.transpose(1, 2).tolist(), "milliseconds": 1000 * (time.perf_counter() - start)}


forecast(request["cases"][0])
answers = [forecast(case) for case in request["cases"]]
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
tool = f"chronos-forecasting {version('chronos-forecasting')}, torch {torch.__version__}"
json.dump({"version": tool, "answers": answers, "megabytes": megabytes}, sys.stdout)
