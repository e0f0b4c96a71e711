"""Exports each of some networks both ways, for timing: python timed.py FOLDER"""
import logging, os, sys, warnings
from pathlib import Path

os.environ["FULL_SIZE"] = "1"
import torch
from torch import nn
import networks as n
from networks import C, H, L

warnings.filterwarnings("ignore")
logging.disable(logging.WARNING)


class DLinear(nn.Module):
    def __init__(self):
        super().__init__()
        self.trend, self.season = nn.Linear(L, H), nn.Linear(L, H)

    def forward(self, x):
        padded = torch.cat([x[:, :1].repeat(1, 12, 1), x, x[:, -1:].repeat(1, 12, 1)], 1)
        trend = nn.functional.avg_pool1d(padded.mT, 25, 1)
        return (self.trend(trend) + self.season(x.mT - trend)).mT


class Lstm(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm, self.head = nn.LSTM(C, 64, 2, batch_first=True), nn.Linear(64, H * C)

    def forward(self, x):
        return self.head(self.lstm(x)[0][:, -1]).view(-1, H, C)


class Encoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed, self.head = nn.Linear(C, 64), nn.Linear(64, C)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(64, 4, 128, batch_first=True), 2)

    def forward(self, x):
        return self.head(self.encoder(self.embed(x))[:, -H:])


class ConvNet(nn.Module):
    def __init__(self):
        super().__init__()
        block = lambda inputs: [nn.Conv1d(inputs, 64, 5, padding=2), nn.BatchNorm1d(64), nn.ReLU(), nn.MaxPool1d(2)]
        self.body = nn.Sequential(*block(C), *block(64), nn.Conv1d(64, C, 1))

    def forward(self, x):
        return self.body(x.mT).mT


class Library(nn.Module):
    def __init__(self, model, call):
        super().__init__()
        self.model, self.call = model, call

    def forward(self, x):
        return self.call(self.model, x)


def PatchTST():
    from transformers import PatchTSTConfig, PatchTSTForPrediction
    config = PatchTSTConfig(num_input_channels=C, context_length=L, prediction_length=H, patch_length=16, patch_stride=8, d_model=64, ffn_dim=128)
    return Library(PatchTSTForPrediction(config), lambda model, x: model(past_values=x).prediction_outputs)


def NHITS():
    from neuralforecast.models import NHITS
    batch = lambda y: dict(insample_y=y, insample_mask=torch.ones_like(y), futr_exog=None, hist_exog=None, stat_exog=None)
    return Library(NHITS(h=H, input_size=L), lambda model, x: model(batch(x.transpose(0, 2))).transpose(0, 2))


for make in [DLinear, n.RevinLinear, n.TsMixer, NHITS, Lstm, n.BiGru, ConvNet, n.WaveNet, n.UNet, Encoder, n.ITransformer, PatchTST]:
    torch.manual_seed(0)
    model, example = make().eval(), (torch.randn(1, L, C),)
    folder = Path(sys.argv[1], make.__name__)
    folder.mkdir(parents=True, exist_ok=True)
    torch.export.save(torch.export.export(model, example), folder / "model.pt2")
    torch.onnx.export(model, example, folder / "model.onnx", verbose=False)
    (folder / "config.yaml").write_text(f"configs:\n  input_shape: [{L}, {C}]\n  output_shape: {list(model(*example).shape[1:])}\n")
