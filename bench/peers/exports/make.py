"""Exports models as their libraries advise, each into a folder with config.yaml and the library's own answers.

    python make.py FOLDER [PATTERN]

Needs torch, onnxscript, transformers, scikit-learn, skl2onnx, xgboost, lightgbm, onnxmltools, darts and neuralforecast.
"""
import contextlib, json, logging, re, shutil, sys, warnings
from pathlib import Path
import numpy as np
import torch
from torch import nn
from torch.export import Dim
import blind
import networks as n
from networks import C, H, L

warnings.filterwarnings("ignore")
logging.disable(logging.WARNING)
torch.set_num_threads(1)
CASES = {}


def window(seed, rows=L, columns=C):
    random = np.random.default_rng(seed)
    waves = np.sin(np.arange(rows)[:, None] * random.uniform(0.2, 1.2, columns) + random.uniform(0, 6, columns))
    return (random.uniform(1, 3, columns) + waves + 0.3 * random.normal(size=(rows, columns))).round(3).astype("float32")


def case(name, export, columns=C, keys="", tolerance=2e-4):
    """`export(folder)` saves the model, and returns a function from [rows, columns] to [rows, columns]."""
    CASES[name] = (export, columns, keys, tolerance)


def pytorch(make, feed=lambda x: (x[None],), take=lambda y: y[0], onnx=False, decomposed=False, **options):
    def export(folder):
        model = make().eval()
        for module in model.modules():
            if getattr(module, "running_var", None) is not None:
                module.running_mean.normal_()
                module.running_var.uniform_(0.5, 2)
        state = {key: value.clone() for key, value in model.state_dict().items()}
        example = feed(torch.tensor(window(0)))
        if onnx:
            torch.onnx.export(model, example, folder / "model.onnx", verbose=False, **options)
        else:
            program = torch.export.export(model, example, **options)
            torch.export.save(program.run_decompositions() if decomposed else program, folder / "model.pt2")

        def answer(x):
            model.load_state_dict(state)
            return take(model(*feed(torch.tensor(x)))).detach().double().numpy()

        return answer

    return export


whole = lambda y: y
first = lambda x: (x.T[None].contiguous(),)
PLAIN = [n.RevinLinear, n.NBeats, n.TsMixer, n.ITransformer, n.Patches, n.Fits, n.AutoCorrelation, n.PeriodImage, n.WaveNet, n.UNet,
         n.BiGru, n.Seq2Seq, n.EncoderDecoder, n.Rotary, n.SelectiveScan, n.Experts, n.SparseExperts, n.SensorGraph, n.Kan, n.Pyramid,
         n.Quantiles, n.Tokens, n.Kalman, n.Neighbours, n.RobustScore, n.LinearAttention, n.Regimes, n.Relaxation, n.RunningMean]
for network in PLAIN:
    case(f"pt2_{network.__name__}", pytorch(network))
for network in [n.Mahalanobis, n.Spectrogram, n.LstNet]:
    case(f"pt2_{network.__name__}", pytorch(network, take=whole))
for network in [n.RevinLinear, n.TsMixer, n.UNet, n.BiGru, n.EncoderDecoder, n.Fits, n.Experts, n.Pyramid, n.RunningMean, n.PeriodImage]:
    case(f"pt2_decomposed_{network.__name__}", pytorch(network, decomposed=True))
for name, network in blind.NETWORKS.items():
    case(f"blind_{name}", pytorch(network))
    case(f"blind_decomposed_{name}", pytorch(network, decomposed=True))
case("pt2_SeResNet", pytorch(n.SeResNet, first, whole))
case("pt2_decomposed_SeResNet", pytorch(n.SeResNet, first, whole, decomposed=True))
case("pt2_VaeScore", pytorch(n.VaeScore, take=lambda y: y["score"][0]))
pair = lambda x: (torch.stack([x, x]),)
case("pt2_dynamic_batch", pytorch(n.Patches, pair, dynamic_shapes=({0: Dim.AUTO},)))
case("pt2_dynamic_length", pytorch(n.LinearAttention, pair, dynamic_shapes=({0: Dim.AUTO, 1: Dim.AUTO},)))
case("pt2_fixed_batch", pytorch(n.WaveNet, lambda x: (x.repeat(16, 1, 1),)))
case("pt2_strict", pytorch(n.ITransformer, strict=True))
case("pt2_float16", pytorch(lambda: n.WaveNet().half(), lambda x: (x[None].half(),)), tolerance=5e-3)
case("pt2_bfloat16", pytorch(lambda: n.ITransformer().bfloat16(), lambda x: (x[None].bfloat16(),)), tolerance=3e-2)
case("pt2_float64", pytorch(lambda: n.TsMixer().double(), lambda x: (x[None].double(),)))

for kind, onnx in [("pt2", False), ("onnx", True)]:
    case(f"{kind}_covariates", pytorch(n.Covariates, lambda x: (x[None, :, :1].clone(), x[None, :, 1:].clone()), onnx=onnx))
    case(f"{kind}_mask", pytorch(n.Masked, lambda x: (x[None], torch.ones(1, L, C)), onnx=onnx),
         keys="input_tensors: {observed: {constant: 1}}")
    case(f"{kind}_time_first", pytorch(lambda: n.Recurrent(nn.GRU), lambda x: (x[:, None],), lambda y: y[0][:, 0], onnx=onnx))
    case(f"{kind}_state", pytorch(lambda: n.Recurrent(nn.LSTM, batch_first=True), lambda x: (x[None], torch.zeros(2, 1, 8), torch.zeros(2, 1, 8)),
                                  lambda y: y[0][0], onnx=onnx))
    case(f"{kind}_flattened", pytorch(n.Dense, lambda x: (x.reshape(1, -1),), lambda y: y.view(H, C), onnx=onnx),
         keys="input_axes: [batch, rows*columns]\n  output_axes: [batch, rows*columns]")
case("onnx_time_first_dynamic", pytorch(lambda: n.Recurrent(nn.LSTM), lambda x: (torch.stack([x, x], 1),), lambda y: y[0][:, 0], onnx=True,
                                        dynamic_shapes={"x": {0: Dim.AUTO, 1: Dim.AUTO}}))
case("onnx_VaeScore", pytorch(n.VaeScore, take=lambda y: y["score"][0], onnx=True))
case("onnx_float16", pytorch(lambda: n.WaveNet().half(), lambda x: (x[None].half(),), onnx=True), tolerance=5e-3)


class Call(nn.Module):
    def __init__(self, model, call):
        super().__init__()
        self.model, self.call = model, call

    def forward(self, x):
        return self.call(self.model, x)


def transformer(name, config, output, **sizes):
    def make():
        import transformers
        model = getattr(transformers, name)(getattr(transformers, config)(context_length=L, num_input_channels=C, patch_length=8, patch_stride=8, d_model=16, **sizes))
        return Call(model, lambda model, x: model(past_values=x)[output])
    return make


case("transformers_PatchTSMixer", pytorch(transformer("PatchTSMixerForPrediction", "PatchTSMixerConfig", "prediction_outputs", prediction_length=H, num_layers=2)))
case("transformers_PatchTST_classes", pytorch(transformer("PatchTSTForClassification", "PatchTSTConfig", "prediction_logits", num_targets=4, num_hidden_layers=1, ffn_dim=16, use_cls_token=True), take=whole))


def neuralforecast(name, **sizes):
    def make():
        from neuralforecast import models
        batch = lambda x: dict(insample_y=x, insample_mask=torch.ones_like(x), futr_exog=None, hist_exog=None, stat_exog=None)
        return Call(getattr(models, name)(h=H, input_size=L, **sizes), lambda model, x: model(batch(x)))
    return pytorch(make, lambda x: (x[None, :, :1].clone(),))


for name, sizes in dict(NBEATS=dict(mlp_units=[[16, 16]] * 3), TFT=dict(hidden_size=8, n_head=2), TiDE=dict(hidden_size=16), DLinear=dict(moving_avg_window=5),
                        PatchTST=dict(hidden_size=16, n_heads=2, linear_hidden_size=16, encoder_layers=1), BiTCN={}).items():
    case(f"neuralforecast_{name}", neuralforecast(name, **sizes), columns=1)


def darts(name, targets, **sizes):
    def export(folder):
        from darts import TimeSeries, models
        split = lambda x: dict(series=TimeSeries.from_values(x[:, :targets]), past_covariates=TimeSeries.from_values(x[:, targets:]) if targets < C else None)
        model = getattr(models, name)(L, H, n_epochs=1, pl_trainer_kwargs=dict(enable_progress_bar=False, enable_model_summary=False), **sizes)
        model.fit(**split(window(0, 60)))
        model.to_onnx(str(folder / "model.onnx"), verbose=False)
        return lambda x: model.predict(H, **split(x)).values()
    return export


case("darts_NBEATS", darts("NBEATSModel", C, num_stacks=2, layer_widths=16))
case("darts_DLinear_covariates", darts("DLinearModel", 2, kernel_size=5))
case("darts_BlockRNN_covariates", darts("BlockRNNModel", 1, model="LSTM", hidden_dim=8))


def tabular(make, method, target=None):
    def export(folder):
        # Off the grid of the test rows, where a threshold that is rounded to float32 would fall the other way.
        x = np.concatenate([window(seed) for seed in range(10, 16)]) + np.float32(2e-4)
        model = make().fit(x, None if target is None else target(x))
        library = type(model).__module__.split(".")[0]
        if library == "sklearn":
            from skl2onnx import to_onnx
            graph = to_onnx(model, x[:1], target_opset={"": 18, "ai.onnx.ml": 3})
        else:
            import onnxmltools
            from onnxmltools.convert.common.data_types import FloatTensorType
            graph = getattr(onnxmltools, f"convert_{library}")(model, initial_types=[("x", FloatTensorType([None, C]))])
        (folder / "model.onnx").write_bytes(graph.SerializeToString())
        return getattr(model, method)
    return export


def estimator(path, **options):
    module, name = path.rsplit(".", 1)
    return lambda: getattr(__import__(module, fromlist=[name]), name)(**options)


value, classes = lambda x: x[:, 0] * x[:, 1], lambda x: np.digitize(x[:, 0] + x[:, 2], [3, 4, 5])
case("sklearn_forest_probabilities", tabular(estimator("sklearn.ensemble.RandomForestClassifier", n_estimators=5), "predict_proba", classes))
case("sklearn_boosting", tabular(estimator("sklearn.ensemble.GradientBoostingRegressor", n_estimators=5), "predict", value))
case("sklearn_isolation_scores", tabular(estimator("sklearn.ensemble.IsolationForest", n_estimators=5), "decision_function"), keys="output_type: [float32]")
case("sklearn_isolation_labels", tabular(estimator("sklearn.ensemble.IsolationForest", n_estimators=5), "predict"), keys="output_type: [int64]")
case("sklearn_one_class_scores", tabular(estimator("sklearn.svm.OneClassSVM"), "decision_function"), keys="output_tensor: scores")
case("sklearn_kmeans_distances", tabular(estimator("sklearn.cluster.KMeans", n_clusters=4), "transform"))
case("sklearn_pca", tabular(estimator("sklearn.decomposition.PCA", n_components=2), "transform"))
case("lightgbm_probabilities", tabular(estimator("lightgbm.LGBMClassifier", n_estimators=5, verbose=-1), "predict_proba", classes))
case("xgboost_regressor", tabular(estimator("xgboost.XGBRegressor", n_estimators=5), "predict", value))


def snippet(index, make):
    """Runs a block of the manual. `make()` gives its `model`, and a function that asks that model itself."""
    def export(folder):
        manual = Path(__file__).parents[3] / "docs" / "pytorch-models.md"
        model, answer = make()
        with contextlib.chdir(folder):
            exec(re.findall(r"```python\n(.*?)```", manual.read_text(), re.S)[index].replace("96", str(L)), dict(torch=torch, model=model, X=window(0)))
        return answer
    return export


def with_answer(model, call):
    return model.eval(), lambda x: call(model, torch.tensor(x)[None])[0].detach().numpy()


def fitted(path):
    model = estimator(path, n_estimators=5)().fit(window(0), value(window(0)))
    return model, model.predict


def manual_darts():
    from darts import TimeSeries, models
    model = models.NLinearModel(L, H, n_epochs=1).fit(TimeSeries.from_values(window(0, 60)))
    return model, lambda x: model.predict(H, TimeSeries.from_values(x)).values()


def manual_neuralforecast():
    import pandas
    from neuralforecast import NeuralForecast, models
    frame = lambda x: pandas.DataFrame(dict(unique_id=0, ds=range(len(x)), y=x[:, 0]))
    nf = NeuralForecast([models.MLP(h=H, input_size=L, hidden_size=8, max_steps=6, num_lr_decays=2, scaler_type="standard", logger=False)], freq=1)
    nf.fit(frame(window(0, 60)))
    return nf.models[0], lambda x: nf.predict(frame(x))["MLP"].to_numpy()


case("manual_pytorch", snippet(0, lambda: with_answer(n.TsMixer(), lambda model, x: model(x))))
case("manual_sklearn", snippet(1, lambda: fitted("sklearn.ensemble.RandomForestRegressor")))
case("manual_xgboost", snippet(2, lambda: fitted("xgboost.XGBRegressor")))
case("manual_darts", snippet(3, manual_darts))
case("manual_neuralforecast", snippet(4, manual_neuralforecast), columns=1, keys="input_scaling: window\n  output_scaling: input")
case("manual_transformers", snippet(5, lambda: with_answer(transformer("PatchTSTForPrediction", "PatchTSTConfig", "", prediction_length=H, ffn_dim=16)().model,
                                                           lambda model, x: model(past_values=x).prediction_outputs)))


def write(folder, export, columns, keys, tolerance):
    torch.manual_seed(0)
    np.random.seed(0)
    answer = export(folder)
    inputs = [window(seed) for seed in (1, 2, 3, 4)]
    outputs = [np.asarray(answer(x), dtype=float) for x in inputs]
    outputs = [y.reshape(len(y), -1) for y in outputs]
    (folder / "config.yaml").write_text(f"configs:\n  input_shape: [{L}, {columns}]\n  output_shape: {list(outputs[0].shape)}\n  {keys}".rstrip() + "\n")
    cases = [{"input": x[:, :columns].T.tolist(), "output": y.T.tolist()} for x, y in zip(inputs, outputs)]
    (folder / "cases.json").write_text(json.dumps({"tolerance": tolerance * max(1, np.abs(outputs).max()), "cases": cases}))


if __name__ == "__main__":
    for name, recipe in CASES.items():
        if not re.search(sys.argv[2] if sys.argv[2:] else "", name):
            continue
        folder = Path(sys.argv[1], name)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            write(folder, *recipe)
            print("exported", name, flush=True)
        except Exception as error:
            shutil.rmtree(folder)
            print("NOT EXPORTED", name, type(error).__name__, str(error)[:300], flush=True)
