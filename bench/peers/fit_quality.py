"""Fits exponential smoothing or ARIMA with statsmodels, and reports how well.

The request on stdin has "parameters", spelled as in SQL, and "series", a list of series.
The reply has a Gaussian log-likelihood for each, or null where statsmodels fails.
"""

import json
import sys
import warnings

import numpy as np
import statsmodels
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.statespace.sarimax import SARIMAX


def smoothing(y, parameters):
    parts = {name: None if parameters[name] == "none" else parameters[name] for name in ("trend", "seasonal")}
    period = int(parameters["sp"]) if parts["seasonal"] else None
    fit = ExponentialSmoothing(y, **parts, damped_trend="damped_trend" in parameters, seasonal_periods=period).fit()
    return -len(y) / 2 * np.log(2 * np.pi * np.e * fit.sse / len(y))


def arima(y, parameters):
    orders = {name: tuple(map(int, value.split())) for name, value in parameters.items()}
    # Differencing first gives the exact likelihood, free of statsmodels' approximate diffuse start.
    model = SARIMAX(y, **orders, trend="c", simple_differencing=True)
    return model.fit(disp=False, maxiter=200, cov_type="none").llf


def likelihood(values, parameters):
    try:
        value = (arima if "order" in parameters else smoothing)(np.array(values, dtype=float), parameters)
    except (ValueError, np.linalg.LinAlgError):
        return None
    # A filter that has broken down reports exactly 0.
    return value if np.isfinite(value) and value != 0 else None


warnings.simplefilter("ignore")
request = json.load(sys.stdin)
likelihoods = [likelihood(values, request["parameters"]) for values in request["series"]]
json.dump({"peer": f"statsmodels {statsmodels.__version__}", "likelihoods": likelihoods}, sys.stdout)
