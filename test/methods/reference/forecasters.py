"""Writes ../fixtures/forecasters.json: what sktime and statsmodels give for generated series."""

import itertools
import json
import pathlib

import numpy as np
import pandas as pd
import sktime
import statsmodels
from sktime.forecasting.naive import NaiveForecaster
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.statespace.sarimax import SARIMAX

HORIZON = 13
LEVEL = 0.9

random = np.random.default_rng(5)
rows = np.arange(75)
cycle = np.array([3, -1, -4, 0.5, 2.5, -1])[rows % 6]
seasonal = np.round((20 + 0.15 * rows + np.cumsum(random.normal(0, 0.4, 75))) * (1 + cycle / 20) + random.normal(0, 0.5, 75), 2)
walk = np.round(np.cumsum(np.convolve(random.normal(0.05, 1, 402), [1, 0.6, -0.2], "valid")), 2)


def without(values, missing):
    values = values.copy()
    values[missing] = np.nan
    return values


SERIES = {
    "seasonal": seasonal,
    "short": seasonal[:13],
    "walk": walk,
    "gaps": without(seasonal, [20, 21, 22, 40, 70, 73, 74]),
    "early gaps": without(seasonal, [1, 3, 4, 9, 10, 50]),
}


def case(series, parameters, **expected):
    def spell(value):
        return " ".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)

    spelled = {name: spell(value) for name, value in parameters.items()}
    return {"series": series, "parameters": spelled, **{k: np.asarray(v).tolist() for k, v in expected.items()}}


def naive():
    steps = np.arange(1, HORIZON + 1)
    for strategy, sp in [("last", 1), ("last", 6), ("mean", 1), ("mean", 6), ("drift", 1)]:
        model = NaiveForecaster(strategy, sp=sp).fit(pd.Series(seasonal))
        expected = {"forecast": model.predict(steps)}
        if (strategy, sp) != ("mean", 6):
            expected["quantile"] = model.predict_quantiles(steps, alpha=[LEVEL]).iloc[:, 0]
        yield case("seasonal", {"strategy": strategy, "sp": sp}, **expected)


def smoothing_forms():
    for trend, season, damped in itertools.product([None, "add", "mul"], [None, "add", "mul"], [False, True]):
        if trend or not damped:
            yield {"trend": trend, "seasonal": season, "damped_trend": damped}


def fixed_smoothing_case(series, form, sp, start, remove_bias=False):
    weights = {"smoothing_level": 0.4, "optimized": False, "remove_bias": remove_bias}
    if form["trend"]:
        weights["smoothing_trend"] = 0.1
    if form["seasonal"]:
        weights["smoothing_seasonal"] = 0.3
    if form["damped_trend"]:
        weights["damping_trend"] = 0.9
    period = sp if form["seasonal"] else None
    fit = ExponentialSmoothing(SERIES[series], seasonal_periods=period, **form, **start).fit(**weights)
    last = fit.predict(len(SERIES[series]) - 1, len(SERIES[series]))[0]
    return case(series, {**form, "sp": sp, **start, **weights}, forecast=fit.forecast(HORIZON), lastFitted=last)


def fixed_smoothing():
    for form in smoothing_forms():
        known = {"initialization_method": "known", "initial_level": 19.0}
        if form["trend"]:
            known["initial_trend"] = {"add": 0.2, "mul": 1.01}[form["trend"]]
        if form["seasonal"]:
            known["initial_seasonal"] = {"add": [2, -1, -3, 1, 2, -1], "mul": [1.1, 0.9, 0.8, 1, 1.2, 1]}[form["seasonal"]]
        yield fixed_smoothing_case("seasonal", form, 6, known)
        yield fixed_smoothing_case("seasonal", form, 6, {"initialization_method": "heuristic"})
        yield fixed_smoothing_case("seasonal", form, 6, {"initialization_method": "legacy-heuristic"}, True)
    additive = {"trend": "add", "seasonal": "add", "damped_trend": False}
    yield fixed_smoothing_case("seasonal", additive, 5, {"initialization_method": "heuristic"})
    yield fixed_smoothing_case("seasonal", additive, 2, {"initialization_method": "heuristic"})
    yield fixed_smoothing_case("short", additive, 6, {"initialization_method": "estimated"})


def fitted_smoothing():
    for form, method in itertools.product(smoothing_forms(), ["estimated", "heuristic"]):
        start = {"initialization_method": method}
        fit = ExponentialSmoothing(seasonal, seasonal_periods=6 if form["seasonal"] else None, **form, **start).fit()
        yield case("seasonal", {**form, "sp": 6, **start}, sse=fit.sse)


NO_SEASON = (0, 0, 0, 0)
ARIMAS = [
    ("seasonal", (1, 0, 0), NO_SEASON, [5, 0.8, 2], {}),
    ("seasonal", (0, 0, 0), NO_SEASON, [25, 9], {}),
    ("walk", (2, 1, 1), NO_SEASON, [0.1, 0.3, -0.2, 0.4, 1.1], {}),
    ("walk", (3, 1, 3), NO_SEASON, [0.1, 0.3, -0.2, 0.1, 0.4, 0.1, -0.1, 1.1], {}),
    ("walk", (5, 1, 2), NO_SEASON, [0.1, 0.3, -0.2, 0.1, 0.05, -0.1, 0.4, 0.1, 1.1], {}),
    ("walk", (0, 2, 2), NO_SEASON, [-0.6, -0.39, 1], {"with_intercept": False}),
    ("walk", (1, 0, 1), NO_SEASON, [0.98, 0.5, 1], {"with_intercept": False}),
    ("walk", (0, 1, 1), NO_SEASON, [0.1, 1.6, 0.5], {"enforce_invertibility": False}),
    ("walk", (2, 0, 0), NO_SEASON, [0.1, 1.3, -0.29, 1], {"enforce_stationarity": False}),
    ("walk", (1, 1, 0), NO_SEASON, [0.1, 0.5, 0.3, 0.8], {"measurement_error": True}),
    ("seasonal", (1, 1, 1), (0, 1, 1, 6), [0.01, 0.2, -0.6, -0.8, 0.6], {}),
    ("seasonal", (2, 0, 1), (1, 0, 1, 6), [0.5, 0.5, 0.3, -0.2, 0.9, -0.4, 0.7], {}),
    ("short", (0, 1, 1), (1, 1, 1, 6), [0, -0.5, 0.3, -0.7, 0.6], {}),
    ("gaps", (1, 0, 1), NO_SEASON, [5, 0.8, 0.3, 2], {}),
    ("gaps", (1, 1, 1), (0, 1, 1, 6), [0.01, 0.2, -0.6, -0.8, 0.6], {}),
    ("early gaps", (1, 1, 1), (0, 1, 1, 6), [0.01, 0.2, -0.6, -0.8, 0.6], {}),
    ("early gaps", (0, 2, 1), NO_SEASON, [0.01, -0.6, 0.2, 0.6], {"measurement_error": True}),
]


def arima(fitted):
    for series, order, seasonal_order, values, flags in ARIMAS:
        others = {name: value for name, value in flags.items() if name != "with_intercept"}
        trend = "c" if flags.get("with_intercept", True) else None
        model = SARIMAX(SERIES[series], order=order, seasonal_order=seasonal_order, trend=trend, use_exact_diffuse=True, **others)
        parameters = {"order": order, "seasonal_order": seasonal_order, **flags}
        fit = model.fit(disp=False, maxiter=500) if fitted else model.filter(values)
        # The rows that only pin down the diffuse start add a constant, which is left out.
        diffuse = fit.filter_results.forecasts_error_diffuse_cov
        likelihood = fit.llf if diffuse is None else fit.llf_obs[diffuse[0, 0] < 1e-8].sum()
        if fitted:
            yield case(series, parameters, logLikelihood=likelihood)
            continue
        ahead = fit.get_forecast(HORIZON)
        yield case(
            series,
            {**parameters, "start_params": values, "maxiter": 0},
            forecast=ahead.predicted_mean,
            quantile=ahead.conf_int(alpha=2 * (1 - LEVEL))[:, 1],
            lastFitted=fit.fittedvalues[-1],
            logLikelihood=likelihood,
        )


fixture = {
    "tools": f"sktime {sktime.__version__}, statsmodels {statsmodels.__version__}",
    "level": LEVEL,
    "series": {name: [None if np.isnan(value) else value for value in values] for name, values in SERIES.items()},
    "naive": list(naive()),
    "fixedSmoothing": list(fixed_smoothing()),
    "fittedSmoothing": list(fitted_smoothing()),
    "fixedArima": list(arima(fitted=False)),
    "fittedArima": list(arima(fitted=True)),
}
(pathlib.Path(__file__).parent.parent / "fixtures" / "forecasters.json").write_text(json.dumps(fixture) + "\n")
