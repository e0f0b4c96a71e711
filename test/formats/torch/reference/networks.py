"""Small time-series networks, in the manner of the usual libraries. Each takes [1, 24, 3]."""
import math
from typing import List, Optional, Tuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

ROWS, COLUMNS, HORIZON = 24, 3, 4


class ChannelsFirst(nn.Module):
    def __init__(self, *layers):
        super().__init__()
        self.layers = nn.Sequential(*layers)

    def forward(self, x):
        return self.layers(x.transpose(1, 2))


def conv_autoencoder():
    return ChannelsFirst(
        nn.Conv1d(COLUMNS, 4, 5, 2, 2, padding_mode="circular"), nn.BatchNorm1d(4), nn.PReLU(4), nn.MaxPool1d(2),
        nn.Conv1d(4, 4, 4, padding="same", groups=2), nn.GroupNorm(2, 4), nn.Mish(), nn.Dropout1d(0.2),
        nn.Upsample(scale_factor=2, mode="linear"), nn.ReplicationPad1d(1), nn.Conv1d(4, 8, 3), nn.GLU(1),
        nn.InstanceNorm1d(4, affine=True), nn.ConvTranspose1d(4, COLUMNS, 3, 2, 1, 1), nn.Hardswish(),
    )


def image_classifier():
    return ChannelsFirst(
        nn.Unflatten(2, (4, 6)), nn.ZeroPad2d(1), nn.Conv2d(COLUMNS, 4, 3), nn.BatchNorm2d(4), nn.ReLU(inplace=True),
        nn.AvgPool2d(2), nn.ConvTranspose2d(4, 2, 2, 2), nn.AdaptiveAvgPool2d((2, 6)), nn.Flatten(),
        nn.AlphaDropout(0.1), nn.Linear(24, 5), nn.LogSoftmax(-1),
    )


class Recurrent(nn.Module):
    def __init__(self):
        super().__init__()
        self.rnn = nn.RNN(COLUMNS, 4, 2, nonlinearity="relu", batch_first=True, bidirectional=True)
        self.gru = nn.GRU(8, 4, bias=False, bidirectional=True)
        self.lstm = nn.LSTM(8, 5, 2, proj_size=3, dropout=0.1)
        self.cell = nn.LSTMCell(3, 5)
        self.simple = nn.RNNCell(5, 3)

    def forward(self, x):
        states, _ = self.rnn(x)
        states, _ = self.gru(states[0])
        _, (hidden, memory) = self.lstm(states.unsqueeze(1))
        step, state = hidden[-1], (memory[0], memory[1])
        outputs = []
        for ahead in range(4):
            state = self.cell(step, state)
            step = self.simple(state[0], step)
            outputs.append(step)
        return torch.stack(outputs, 1)


class PackedSequences(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm = nn.LSTM(1, 4, batch_first=True, bidirectional=True)
        self.gru = nn.GRU(8, 3, 2, batch_first=True)

    def forward(self, x):
        packed = nn.utils.rnn.pack_padded_sequence(x.permute(2, 1, 0), torch.tensor([5, 8, 3]), True, False)
        packed, (hidden, _) = self.lstm(packed)
        packed, last = self.gru(packed)
        states, _ = nn.utils.rnn.pad_packed_sequence(packed, True, total_length=9)
        return torch.cat([states.flatten(), hidden.flatten(), last.flatten()])


class Transformer(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(COLUMNS, 8)
        self.body = nn.Transformer(8, 2, 1, 1, 8, activation="gelu", batch_first=True, norm_first=True)
        self.cross = nn.MultiheadAttention(8, 2, kdim=COLUMNS, vdim=COLUMNS, add_bias_kv=True, add_zero_attn=True)
        self.register_buffer("causal", nn.Transformer.generate_square_subsequent_mask(HORIZON))

    def forward(self, x):
        source = self.embed(x)
        decoded = self.body(source, source[:, -4:], tgt_mask=self.causal)[0]
        mixed, weights = self.cross(decoded, x[0], x[0], key_padding_mask=x[0, :, 0] > 1)
        assert weights is not None
        return torch.cat([mixed, weights[:, :2]], 1)


class PaddedEncoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(COLUMNS, 4)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(4, 2, 8, batch_first=True), 2)

    def forward(self, x):
        padding = torch.arange(24).unsqueeze(0) >= 20
        return self.encoder(self.embed(x), src_key_padding_mask=padding)[:, :20]


class SpectralBlock(nn.Module):
    """Learned weights on a few frequencies, and a filter that keeps the strongest."""

    def __init__(self):
        super().__init__()
        self.weights = nn.Parameter(torch.randn(COLUMNS, COLUMNS, 4, dtype=torch.cfloat))

    def forward(self, x):
        spectrum = torch.fft.rfft(x.transpose(1, 2))
        mixed = torch.zeros_like(spectrum)
        for position, mode in enumerate([1, 2, 4, 7]):
            mixed[:, :, mode] = torch.einsum("bi,io->bo", spectrum[:, :, mode], self.weights[:, :, position].to(spectrum.dtype))
        strength = spectrum.abs()
        spectrum[strength <= strength.topk(3)[0].min(-1, keepdim=True)[0]] = 0
        return torch.fft.irfft(mixed + spectrum, n=x.size(1)).transpose(1, 2)


class VariableSelection(nn.Module):
    def __init__(self):
        super().__init__()
        self.inputs = nn.ModuleDict({name: nn.Sequential(nn.Linear(1, 4), nn.ELU()) for name in ["a", "b", "c"]})
        self.gate = nn.Sequential(nn.Linear(12, 6), nn.GLU(), nn.LayerNorm(3), nn.Softmax(-1))
        self.offsets = nn.ParameterList([nn.Parameter(torch.randn(4)) for _ in range(2)])
        self.hours = nn.Embedding(6, 4)

    def forward(self, x, static: Optional[Tensor] = None) -> Tuple[Tensor, Tensor]:
        parts: List[Tensor] = []
        for index, layer in enumerate(self.inputs.values()):
            parts.append(layer(x[..., index : index + 1]))
        weights = self.gate(torch.cat(parts, -1))
        mixed = (torch.stack(parts, -1) * weights.unsqueeze(-2)).sum(-1)
        for offset in self.offsets:
            mixed = mixed + offset
        if static is not None:
            mixed = mixed + static
        return mixed + self.hours(torch.arange(x.shape[1]) % 6), weights


class StateSpace(nn.Module):
    """A selective scan with rotary positions."""

    def __init__(self):
        super().__init__()
        self.project = nn.Linear(COLUMNS, 12)
        self.decay = nn.Parameter(torch.randn(4))

    def forward(self, x):
        value, step, gate = self.project(x).chunk(3, -1)
        angles = torch.outer(torch.arange(x.size(1)).to(x.dtype), 100.0 ** -torch.arange(2).to(x.dtype))
        turned = torch.view_as_complex(value.reshape(1, -1, 2, 2).contiguous()) * torch.polar(torch.ones_like(angles), angles)
        value = torch.view_as_real(turned).flatten(2)
        keep = torch.exp(-F.softplus(step) * self.decay.exp())
        state, states = torch.zeros_like(value[:, 0]), torch.empty_like(value)
        for row in range(x.size(1)):
            state = keep[:, row] * state + value[:, row]
            states[:, row] = state
        return states * torch.rsqrt(states.pow(2).mean(-1, keepdim=True) + 1e-6) * F.silu(gate)


class Experts(nn.Module):
    """Each row goes to the expert that a gate chooses, so the shapes depend on the data."""

    def __init__(self):
        super().__init__()
        self.gate = nn.Linear(COLUMNS, 2)
        self.experts = nn.ModuleList(nn.Linear(COLUMNS, 2) for _ in range(2))

    def forward(self, x):
        rows = x[0]
        share, choice = self.gate(rows).softmax(-1).max(-1)
        result = rows.new_zeros([rows.size(0), 2])
        for index, expert in enumerate(self.experts):
            chosen = torch.where(choice == index)[0]
            if chosen.numel() > 0:
                result.index_add_(0, chosen, expert(rows[chosen]) * share[chosen, None])
        return result


class Kalman(nn.Module):
    def __init__(self):
        super().__init__()
        self.motion = nn.Parameter(torch.randn(COLUMNS, COLUMNS) / 3)

    def forward(self, x):
        identity = torch.eye(3, dtype=x.dtype)
        state, spread = x[0, 0], identity
        scores: List[Tensor] = []
        for row in x[0, -4:]:
            state, spread = self.motion @ state, self.motion @ spread @ self.motion.T + identity
            surprise = row - state
            scores.append(surprise @ torch.linalg.solve(spread + identity, surprise) + torch.logdet(spread))
            gain = spread @ torch.inverse(spread + identity)
            state, spread = state + gain @ surprise, (identity - gain) @ spread
        return torch.stack(scores)


class Neighbours(nn.Module):
    """Outlier scores from stored points: distances, a Gaussian mixture and histograms."""

    def __init__(self):
        super().__init__()
        self.register_buffer("points", torch.randn(10, COLUMNS))
        self.register_buffer("edges", torch.linspace(-2, 2, 5))

    def forward(self, x):
        distances = torch.cdist(x[0], self.points)
        nearest = distances.topk(3, largest=False).values.mean(1)
        energy = -torch.logsumexp(-0.5 * distances**2 - math.log(2 * math.pi), 1)
        bins = torch.bucketize(x[0].contiguous(), self.edges)
        rarity = -torch.log(F.one_hot(bins, 6).to(x.dtype).mean(0).t().gather(0, bins)).sum(1)
        return torch.stack([nearest, energy, rarity], 1)


NETWORKS = [
    conv_autoencoder, image_classifier, Recurrent, PackedSequences, Transformer, PaddedEncoder, SpectralBlock,
    VariableSelection, StateSpace, Experts, Kalman, Neighbours,
]
