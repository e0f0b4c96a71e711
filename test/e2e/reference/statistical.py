"""npx tsx test/e2e/reference/export-data.ts | python test/e2e/reference/statistical.py > test/e2e/fixtures/statistical.json"""

import json
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
from sktime.detection.stray import STRAY
from sktime.forecasting.trend import STLForecaster
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.holtwinters import ExponentialSmoothing

data = json.load(sys.stdin)


def stored_as_float(values):
    return np.array(values, dtype=np.float32).astype(np.float64)


def rounded(values):
    return np.round(np.asarray(values), 6).tolist()


def stl(**parameters):
    voltages = [pd.Series(stored_as_float(values)[:96]) for values in data["root.eg.voltage"].values()]
    return [rounded(STLForecaster(**parameters).fit(series).predict(range(1, 49))) for series in voltages]


def stray():
    passengers = stored_as_float(data["root.eg.airline"]["s0"]).reshape(-1, 1)
    scaled = (passengers - passengers.min()) / np.ptp(passengers)
    return np.ravel(STRAY(k=2).fit_transform(scaled)).astype(int).tolist()


vibration = np.array(data["root.plant.line1"]["vibration"])
expected = {
    "tools": {name: version(name) for name in ("sktime", "statsmodels")},
    "stl": stl(),
    "stlDaily": stl(sp=24),
    "stray": stray(),
    "arima": rounded(ARIMA(vibration, order=(2, 1, 1), trend="n").fit().forecast(6)),
    "smoothing": rounded(ExponentialSmoothing(vibration, initialization_method="estimated").fit().forecast(6)),
}
print(json.dumps(expected))
