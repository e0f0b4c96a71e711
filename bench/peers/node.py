"""What the official AINode stands on, called in process: PyTorch and sktime. JSON in, JSON out."""

import json
import resource
import statistics
import sys
import time


started = time.perf_counter()
import numpy as np
import torch
from sktime.forecasting.naive import NaiveForecaster

start_ms = 1000 * (time.perf_counter() - started)
resident_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def median_ms(call, count):
    times = []
    for _ in range(count):
        before = time.perf_counter()
        call()
        times.append(1000 * (time.perf_counter() - before))
    return statistics.median(times[count // 5 :])


random = np.random.default_rng(1)
trend_layer, season_layer = torch.nn.Linear(96, 48), torch.nn.Linear(96, 48)


def dlinear(x):
    trend = torch.nn.functional.avg_pool1d(torch.nn.functional.pad(x.mT, (12, 12), mode="replicate"), 25, 1)
    return (trend_layer(trend) + season_layer(x.mT - trend)).mT


with torch.no_grad():
    dlinear_ms = median_ms(lambda: dlinear(torch.rand(1, 96, 7)), 1000)
naive_ms = median_ms(lambda: NaiveForecaster().fit(random.random(96)).predict(np.arange(1, 97)), 100)
json.dump({"startMs": start_ms, "residentMb": resident_mb, "naiveMs": naive_ms, "dlinearMs": dlinear_ms}, sys.stdout)
