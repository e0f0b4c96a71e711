"""Times the fastest Python peer of a statistical model, called in process.

The request on stdin has "job", "horizon" and "windows", a list of series. The first window warms up.
The reply has the peer's name and the milliseconds of each further window.
"""

import json
import sys
import time
import warnings
from importlib.metadata import version

import numpy as np


def statsforecast(model_name, **options):
    from statsforecast import models

    model = getattr(models, model_name)
    return "statsforecast", lambda y, horizon: model(**options).forecast(y=y, h=horizon)


def stl():
    from statsmodels.tsa.seasonal import STL

    # The decomposition alone: the forecast from its parts would cost the peer a little more.
    return "statsmodels", lambda y, _: STL(y, period=24, seasonal=7).fit()


def hmm():
    from hmmlearn.hmm import GaussianHMM

    return "hmmlearn", lambda y, _: GaussianHMM(3, random_state=0).fit(y[:, None]).predict(y[:, None])


def stray():
    from sktime.detection.stray import STRAY

    return "sktime", lambda y, _: STRAY(k=10).fit_transform(((y - y.min()) / np.ptp(y))[:, None])


JOBS = {
    "smoothing": lambda: statsforecast("SimpleExponentialSmoothingOptimized"),
    "holt-winters": lambda: statsforecast("AutoETS", season_length=24, model="AAA", damped=False),
    "stl": stl,
    "arima": lambda: statsforecast("ARIMA", order=(2, 1, 1)),
    "seasonal-arima": lambda: statsforecast("ARIMA", order=(1, 1, 1), seasonal_order=(0, 1, 1), season_length=24),
    "hmm": hmm,
    "stray": stray,
}

request = json.load(sys.stdin)
package, call = JOBS[request["job"]]()
warnings.simplefilter("ignore")
milliseconds = []
for window in request["windows"]:
    series = np.array(window, dtype=float)
    start = time.perf_counter()
    call(series, request["horizon"])
    milliseconds.append(1000 * (time.perf_counter() - start))
json.dump({"peer": f"{package} {version(package)}", "milliseconds": milliseconds[1:]}, sys.stdout)
