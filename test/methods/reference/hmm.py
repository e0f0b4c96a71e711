"""Writes fixtures/hmm.json: hmmlearn's iterations from a fixed start, and its best fit of several."""

import json
import logging
from importlib.metadata import version
from pathlib import Path

import numpy as np
from hmmlearn.hmm import GMMHMM, GaussianHMM

logging.disable(logging.WARNING)
random = np.random.default_rng(2)
states = np.repeat(random.integers(0, 3, 20), 8)
means = np.array([[0.0, 100.0], [40.0, 60.0], [70.0, 150.0]])
points = np.round(means[states] + random.normal(size=(160, 2)) @ [[15, 8], [0, 20]], 2)
PRIORS = {"startprob_prior": 2, "transmat_prior": 1.5, "means_prior": 30.0, "means_weight": 2.0}
PRIORS |= {"covars_prior": 3, "covars_weight": 5}


def case(family, covariance, **extra):
    mixtures = 2 if family == "gmm" else 1
    options = {"n_components": 3, "covariance_type": covariance, **extra}
    if family == "gmm":
        options["n_mix"] = mixtures
    make = GMMHMM if family == "gmm" else GaussianHMM
    model = make(**options, n_iter=4, tol=-1e9, init_params="")
    model.startprob_ = np.full(3, 1 / 3)
    model.transmat_ = np.full((3, 3), 0.1) + 0.7 * np.eye(3)
    starts = points[[3, 40, 77, 101, 130, 155][: 3 * mixtures]]
    model.means_ = starts.reshape(3, 2, 2) if family == "gmm" else starts
    shape = (3, 2) if family == "gmm" else (3,)
    if family == "gmm":
        model.weights_ = np.full(shape, 0.5)
    model.covars_ = 900 * {
        "spherical": np.ones(shape),
        "diag": np.ones((*shape, 2)),
        "full": np.tile(np.eye(2), (*shape, 1, 1)),
        "tied": np.tile(np.eye(2), (*shape[:-1], 1, 1)),
    }[covariance]
    model.fit(points)
    result = {"family": family, "options": options, "means": starts.tolist(), "logLikelihood": model.score(points)}
    for algorithm in ["viterbi", "map"]:
        result[algorithm] = "".join(map(str, model.decode(points, algorithm=algorithm)[1]))
    if not extra:
        result["fitted"] = [make(**options, random_state=seed).fit(points).score(points) for seed in range(5)]
    return result


cases = [
    case(family, covariance, **extra)
    for family in ["gaussian", "gmm"]
    for covariance in ["spherical", "diag", "full", "tied"]
    for extra in [{}, PRIORS | ({"weights_prior": 3} if family == "gmm" else {})]
]
cases += [case("gaussian", "diag", params="tm"), case("gmm", "full", params="sm")]
fixture = {"source": f"hmmlearn {version('hmmlearn')}", "columns": points.T.tolist(), "cases": cases}
(Path(__file__).parent.parent / "fixtures" / "hmm.json").write_text(json.dumps(fixture) + "\n")
