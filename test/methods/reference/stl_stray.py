"""Writes fixtures/stl.json and fixtures/stray.json: sktime's answers, called as the official node calls it."""

import json
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.preprocessing import MinMaxScaler
from sktime.detection.stray import STRAY
from sktime.forecasting.trend import STLForecaster

warnings.simplefilter("ignore")
random = np.random.default_rng(1)


def write(name, tools, cases):
    source = ", ".join(f"{tool} {version(tool)}" for tool in tools)
    path = Path(__file__).parent.parent / "fixtures" / name
    path.write_text(json.dumps({"source": source, "cases": cases}) + "\n")


def stl_case(rows, **options):
    time = np.arange(rows)
    season = 5 * np.sin(2 * np.pi * time / options.get("sp", 2) + 1)
    series = np.round(50 + 0.1 * time + season + random.standard_t(3, rows), 2)
    forecast = STLForecaster(**options).fit(pd.Series(series)).predict(fh=range(15)).tolist()
    return {"options": options, "series": series.tolist(), "lastFitted": forecast[0], "forecast": forecast[1:]}


def stray_case(rows, width, **options):
    points = random.normal(size=(rows, width))
    points[random.choice(rows, 3, replace=False)] += random.normal(0, 12, size=(3, width))
    points = np.round(points * 10.0 ** np.arange(width), 6)
    flags = STRAY(**options).fit_transform(MinMaxScaler().fit_transform(points))
    return {"options": options, "columns": points.T.tolist(), "flagged": np.flatnonzero(flags).tolist()}


write("stl.json", ["sktime", "statsmodels"], [
    stl_case(96),
    stl_case(5),
    stl_case(101, sp=12),
    stl_case(30, sp=24),
    stl_case(48, sp=24),
    stl_case(90, sp=7, seasonal=13, seasonal_deg=0, trend_deg=0, low_pass_deg=0),
    stl_case(131, sp=6, seasonal_jump=3, trend_jump=4, low_pass_jump=2),
    stl_case(60, sp=4, seasonal=35, trend=101, low_pass=9, trend_jump=500),
    stl_case(125, sp=12, robust=True),
    stl_case(125, sp=5, robust=True, seasonal=9, seasonal_jump=2, trend_jump=3),
    stl_case(1100),
])
write("stray.json", ["sktime", "scikit-learn"], [
    stray_case(200, 1),
    stray_case(40, 1, k=1),
    stray_case(120, 1, k=3, alpha=0.3, size_threshold=6),
    stray_case(150, 3),
    stray_case(100, 2, k=20, p=0.95, knn_algorithm="kd_tree"),
    stray_case(100, 2, k=4, outlier_tail="min", alpha=0.6, size_threshold=5),
    stray_case(9, 2),
])
