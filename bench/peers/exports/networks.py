"""Small networks of the kinds that are used on sensor data. Each takes [batch, L, C] unless it says otherwise."""
import math
import os
import torch
import torch.nn.functional as F
from torch import nn

# The sizes for timing are those of the usual benchmarks.
L, H, C, WIDTH = (96, 24, 7, 64) if os.environ.get("FULL_SIZE") else (32, 8, 3, 8)


class RevinLinear(nn.Module):
    def __init__(self):
        super().__init__()
        self.gain, self.shift = nn.Parameter(torch.rand(C) + 0.5), nn.Parameter(torch.randn(C))
        self.heads = nn.ModuleList(nn.Linear(L, H) for _ in range(C))

    def forward(self, x):
        mean = x.mean(1, keepdim=True).detach()
        std = torch.sqrt(torch.var(x, dim=1, keepdim=True, unbiased=False) + 1e-5).detach()
        x = (x - mean) / std * self.gain + self.shift
        y = torch.zeros(x.size(0), H, C, dtype=x.dtype).to(x.device)
        for i, head in enumerate(self.heads):
            y[:, :, i] = head(x[:, :, i])
        return (y - self.shift) / self.gain * std + mean


class NBeats(nn.Module):
    def __init__(self):
        super().__init__()
        self.blocks = nn.ModuleList(nn.Sequential(nn.Linear(L, 24), nn.ReLU(True), nn.Linear(24, 8)) for _ in range(2))

    def forward(self, x):
        rest, total = x.transpose(1, 2).flip(dims=(2,)), 0
        for index, block in enumerate(self.blocks):
            def basis(n):
                t = torch.linspace(0, 1, n)
                if index == 0:
                    return torch.stack([t**i for i in range(4)])
                angles = 2 * math.pi * torch.outer(torch.arange(1, 3).float(), t)
                return torch.cat([angles.cos(), angles.sin()])
            back, ahead = block(rest).chunk(2, -1)
            rest = rest - torch.einsum("bcp,pt->bct", back, basis(L))
            total = total + ahead @ basis(H)
        return total.permute(0, 2, 1)


class TsMixer(nn.Module):
    def __init__(self):
        super().__init__()
        self.norm, self.time = nn.BatchNorm1d(L * C), nn.Linear(L, L)
        self.mix = nn.Sequential(nn.LayerNorm([L, C]), nn.Linear(C, 8), nn.GELU("tanh"), nn.Dropout(0.1), nn.Linear(8, C))
        self.head = nn.Linear(L, H)

    def forward(self, x):
        x = x + F.relu(self.time(self.norm(x.flatten(1)).view_as(x).mT)).mT
        return self.head((x + self.mix(x)).swapaxes(1, 2)).swapaxes(1, 2)


class ITransformer(nn.Module):
    def __init__(self, width=2 * WIDTH):
        super().__init__()
        layer = nn.TransformerEncoderLayer(width, 4, 2 * width, activation="gelu", batch_first=True, norm_first=True)
        self.embed, self.head = nn.Linear(L, width), nn.Linear(width, H)
        self.encoder = nn.TransformerEncoder(layer, 2, nn.LayerNorm(width), enable_nested_tensor=False)

    def forward(self, x):
        std, mean = torch.std_mean(x, 1, keepdim=True)
        x = x - mean
        x /= std
        y = self.head(self.encoder(self.embed(x.permute(0, 2, 1)))).permute(0, 2, 1)
        return y * std[:, 0, :].unsqueeze(1).repeat(1, H, 1) + mean


class Patches(nn.Module):
    def __init__(self):
        super().__init__()
        self.pad, self.embed = nn.ReplicationPad1d((0, 4)), nn.Linear(8, 16)
        self.position = nn.Parameter(torch.randn(8, 16))
        self.attention, self.head = nn.MultiheadAttention(16, 2), nn.Linear(128, H)

    def forward(self, x):
        z = self.embed(self.pad(x.transpose(1, 2)).unfold(-1, 8, 4)) + self.position
        z = z.flatten(0, 1).transpose(0, 1)
        z = z + self.attention(z, z, z)[0]
        return self.head(z.transpose(0, 1).unflatten(0, (-1, C)).flatten(-2)).transpose(1, 2)


class Fits(nn.Module):
    def __init__(self):
        super().__init__()
        self.upsample = nn.Linear(8, 10, dtype=torch.cfloat)

    def forward(self, x):
        spectrum = torch.fft.rfft(x - x.mean(1, keepdim=True), dim=1)
        spectrum[:, 8:] = 0
        low = self.upsample(spectrum[:, :8].permute(0, 2, 1)).permute(0, 2, 1)
        whole = torch.zeros(x.size(0), (L + H) // 2 + 1, C, dtype=low.dtype)
        whole[:, :10] = low
        return torch.fft.irfft(whole, dim=1)[:, -H:]


class AutoCorrelation(nn.Module):
    def __init__(self):
        super().__init__()
        self.q, self.k, self.head = nn.Linear(C, C), nn.Linear(C, C), nn.Linear(L, H)

    def forward(self, x):
        q, k, v = self.q(x).mT, self.k(x).mT, x.mT
        correlation = torch.fft.irfft(torch.fft.rfft(q) * torch.conj(torch.fft.rfft(k)), n=L)
        weights, delay = torch.topk(correlation.mean(1), 3, dim=-1)
        weights, doubled, total = weights.softmax(-1), v.repeat(1, 1, 2), torch.zeros_like(v)
        for i in range(3):
            index = torch.arange(L).expand_as(v) + delay[:, i, None, None]
            total = total + doubled.gather(-1, index) * weights[:, i, None, None]
        return self.head(total).mT


class PeriodImage(nn.Module):
    def __init__(self):
        super().__init__()
        self.kernels = nn.ModuleList(nn.Conv2d(C, C, 2 * i + 1, padding=i) for i in range(3))
        self.head = nn.Linear(L, H)

    def forward(self, x):
        found = []
        for period in (5, 8):
            image = F.pad(x, (0, 0, 0, -L % period)).reshape(x.size(0), -1, period, C).permute(0, 3, 1, 2).contiguous()
            found.append(torch.stack([k(image) for k in self.kernels], -1).mean(-1).flatten(2)[..., :L])
        amplitude = torch.fft.rfft(x, dim=1).abs().mean(-1)[:, [6, 4]].softmax(1)
        return self.head((torch.stack(found, -1) * amplitude[:, None, None]).sum(-1)).mT


class WaveNet(nn.Module):
    def __init__(self, width=WIDTH):
        super().__init__()
        self.start, self.end = nn.Conv1d(C, width, 1), nn.Conv1d(width, C, 1)
        self.layers = nn.ModuleList(nn.Conv1d(width, 2 * width, 2, dilation=2**i) for i in range(4))

    def forward(self, x):
        x, skip = self.start(x.mT), 0
        for i, layer in enumerate(self.layers):
            a, b = layer(F.pad(x, (2**i, 0))).split(x.size(1), 1)
            gated = a.tanh() * b.sigmoid()
            x, skip = x + gated, skip + gated
        return self.end(F.leaky_relu(skip, 0.1))[..., -H:].mT


class UNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.down = nn.Sequential(nn.Conv1d(C, 8, 4, padding="same"), nn.GroupNorm(2, 8), nn.SiLU())
        self.middle = nn.Sequential(nn.MaxPool1d(2), nn.Conv1d(8, 8, 3, 2, 1, padding_mode="reflect"), nn.InstanceNorm1d(8, affine=True), nn.PReLU(8))
        self.up = nn.Sequential(nn.ConvTranspose1d(8, 8, 3, 2, 1, output_padding=1), nn.ELU(), nn.Upsample(scale_factor=2, mode="linear"))
        self.end = nn.Conv1d(16, C, 3, padding=1, padding_mode="circular")

    def forward(self, x):
        down = self.down(x.mT)
        return self.end(torch.cat([down, self.up(self.middle(down))], 1)).mT


class SeResNet(nn.Module):
    """Takes [batch, C, L]."""

    def __init__(self):
        super().__init__()
        self.stem = nn.Sequential(nn.Conv1d(C, 8, 7, 2, 3, bias=False), nn.BatchNorm1d(8), nn.ReLU6(True), nn.MaxPool1d(3, 2, 1))
        self.body = nn.Sequential(nn.Conv1d(8, 8, 3, padding=1, groups=8), nn.BatchNorm1d(8), nn.Hardswish())
        self.gate = nn.Sequential(nn.AdaptiveAvgPool1d(1), nn.Conv1d(8, 8, 1), nn.Hardsigmoid())
        self.head = nn.Sequential(nn.AdaptiveMaxPool1d(3), nn.Flatten(), nn.Linear(24, 4), nn.LogSoftmax(1))

    def forward(self, x):
        x = self.stem(x)
        y = self.body(x)
        y = y * self.gate(y)
        y += x
        return self.head(y)


class BiGru(nn.Module):
    def __init__(self, width=WIDTH):
        super().__init__()
        self.gru = nn.GRU(C, width, 2, batch_first=True, bidirectional=True, dropout=0.1)
        self.score, self.head = nn.Linear(2 * width, 1), nn.Linear(2 * width, H * C)

    def forward(self, x):
        states, _ = self.gru(x)
        return self.head(torch.bmm(self.score(states).softmax(1).mT, states)).view(-1, H, C)


class Seq2Seq(nn.Module):
    def __init__(self):
        super().__init__()
        self.encoder, self.cell = nn.LSTM(C, 8, batch_first=True), nn.LSTMCell(C + 8, 8)
        self.score, self.head = nn.Bilinear(8, 8, 1), nn.Linear(8, C)

    def forward(self, x):
        states, (h, c) = self.encoder(x)
        h, c, y, steps = h[-1], c[-1], x[:, -1], []
        for _ in range(H):
            weights = self.score(states, h[:, None].expand_as(states)).softmax(1)
            h, c = self.cell(torch.hstack([y, (weights * states).sum(1)]), (h, c))
            y = self.head(h)
            steps.append(y)
        return torch.stack(steps, 1)


class EncoderDecoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed, self.head = nn.Linear(C, 8), nn.Linear(8, C)
        self.transformer = nn.Transformer(8, 2, 1, 1, 16, batch_first=True)

    def forward(self, x):
        start = torch.cat([x[:, -4:], x.new_zeros(x.size(0), H, C)], 1)
        mask = nn.Transformer.generate_square_subsequent_mask(H + 4)
        return self.head(self.transformer(self.embed(x), self.embed(start), tgt_mask=mask, tgt_is_causal=True))[:, -H:]


class Rotary(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed, self.norm, self.qkv = nn.Linear(C, 16), nn.RMSNorm(16), nn.Linear(16, 32, bias=False)
        self.gate, self.head = nn.Linear(16, 32), nn.Linear(16, C)
        self.register_buffer("frequencies", 1 / 100 ** (torch.arange(0, 4, 2) / 4), persistent=False)

    @torch.no_grad()
    def angles(self, length):
        with torch.autocast("cpu", enabled=False):
            angles = (torch.arange(length)[:, None].float() @ self.frequencies[None]).repeat(1, 2)
            return angles.cos(), angles.sin()

    def forward(self, x):
        z = self.embed(x)
        q, k, v = (t.unflatten(-1, (-1, 4)).transpose(1, 2) for t in self.qkv(self.norm(z)).split([16, 8, 8], -1))
        cos, sin = self.angles(x.size(1))
        turn = lambda t: t * cos + torch.cat([-t[..., 2:], t[..., :2]], -1) * sin
        z = z + F.scaled_dot_product_attention(turn(q), turn(k), v, is_causal=True, enable_gqa=True).transpose(1, 2).flatten(2)
        return self.head(F.glu(self.gate(z)))[:, -H:]


class SelectiveScan(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed, self.conv, self.select = nn.Linear(C, 6), nn.Conv1d(6, 6, 3, groups=6, padding=2), nn.Linear(6, 14)
        self.decay, self.head = nn.Parameter(torch.rand(6, 4)), nn.Linear(6, C)

    def forward(self, x):
        u = F.silu(self.conv(self.embed(x).mT)[..., :L].mT)
        step, b, c = torch.tensor_split(self.select(u), [6, 10], -1)
        step = F.softplus(step)
        a = torch.exp(torch.einsum("bld,dn->bldn", step, -self.decay.exp()))
        drive, state, found = torch.einsum("bld,bln,bld->bldn", step, b, u), 0, []
        for a_t, drive_t, c_t in zip(a.unbind(1), drive.unbind(1), c.unbind(1)):
            state = a_t * state + drive_t
            found.append((state * c_t[:, None]).sum(-1))
        return self.head(torch.stack(found[-H:], 1))


class Experts(nn.Module):
    def __init__(self):
        super().__init__()
        self.router, self.experts = nn.Linear(L, 4), nn.Parameter(torch.randn(4, L, H) / 6)

    def forward(self, x):
        logits = self.router(x.mT)
        top, chosen = logits.topk(2)
        gates = torch.full_like(logits, float("-inf")).scatter_(-1, chosen, top).softmax(-1)
        gates = gates + 0.1 * F.one_hot(logits.argmax(-1), 4)
        return torch.einsum("blc,elh,bce->bhc", x, self.experts, gates)


class SparseExperts(nn.Module):
    """Each expert sees only its own rows, so sizes depend on the data."""

    def __init__(self):
        super().__init__()
        self.router, self.experts = nn.Linear(C, 2), nn.ModuleList(nn.Linear(C, C) for _ in range(2))

    def forward(self, x):
        rows = x[0] - x[0].mean(0)
        choice, y = self.router(rows).argmax(-1), torch.zeros_like(rows)
        for i, expert in enumerate(self.experts):
            (index,) = torch.where(choice == i)
            y.index_add_(0, index, expert(rows[index]))
        return y[None]


class VaeScore(nn.Module):
    def __init__(self):
        super().__init__()
        self.encode, self.decode = nn.Sequential(nn.Linear(C, 8), nn.Mish(), nn.Linear(8, 4)), nn.Linear(2, 2 * C)

    def forward(self, x):
        mean, log_variance = self.encode(x).chunk(2, -1)
        centre, scale = self.decode(mean).chunk(2, -1)
        likelihood = torch.distributions.Normal(centre, F.softplus(scale) + 0.5, validate_args=False).log_prob(x)
        divergence = -0.5 * torch.sum(1 + log_variance - mean.pow(2) - log_variance.exp(), -1)
        return {"reconstruction": centre, "score": divergence - likelihood.sum(-1)}


class SensorGraph(nn.Module):
    def __init__(self):
        super().__init__()
        self.nodes, self.lift, self.head = nn.Embedding(C, 4), nn.Linear(L, 8), nn.Linear(8, H)
        self.register_buffer("edges", torch.tensor([[0, 1, 2, 2], [1, 2, 0, 1]]))

    def forward(self, x):
        z, e = self.lift(x.mT), F.normalize(self.nodes(torch.arange(C)), dim=-1)
        adjacency = F.relu(e @ e.T) + torch.eye(C)
        degree = torch.diag(adjacency.sum(1).rsqrt())
        z = degree @ adjacency @ degree @ z
        return self.head(z + torch.zeros_like(z).index_add(1, self.edges[1], z.index_select(1, self.edges[0]))).mT


class Kan(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("knots", torch.linspace(-2, 2, 9).repeat(L, 1))
        self.weight = nn.Parameter(torch.randn(H, L, 6) / 6)

    def forward(self, x):
        t, g = x.mT.tanh().unsqueeze(-1), self.knots
        b = ((t >= g[:, :-1]) & (t < g[:, 1:])).to(x.dtype)
        for k in (1, 2):
            b = (t - g[:, : -k - 1]) / (g[:, k:-1] - g[:, : -k - 1]) * b[..., :-1] + (g[:, k + 1 :] - t) / (g[:, k + 1 :] - g[:, 1:-k]) * b[..., 1:]
        return F.linear(b.flatten(-2), self.weight.view(H, -1)).mT


class Pyramid(nn.Module):
    def __init__(self):
        super().__init__()
        self.heads = nn.ModuleList(nn.Linear(math.ceil(L / k), 4) for k in (1, 3, 4))

    def forward(self, x):
        modes = ("nearest", "linear", "nearest-exact")
        parts = [F.interpolate(h(F.avg_pool1d(x.mT, k, ceil_mode=True)), size=H, mode=m) for h, k, m in zip(self.heads, (1, 3, 4), modes)]
        return sum(parts).movedim(1, 2)


class Mahalanobis(nn.Module):
    def forward(self, x):
        centred = x[0] - x[0].mean(0)
        covariance = centred.T @ centred / (L - 1) + 0.1 * torch.eye(C)
        return (centred * torch.linalg.solve(covariance, centred.T).T).sum(-1).clamp_min(0).sqrt()


class Quantiles(nn.Module):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Flatten(), nn.utils.parametrizations.spectral_norm(nn.Linear(L * C, 16)), nn.SELU(), nn.Linear(16, H * 3))

    def forward(self, x):
        low, high = torch.aminmax(x, dim=1, keepdim=True)
        raw = self.body((x - low) / (high - low)).view(-1, H, 3)
        return raw.sort(-1).values + F.softplus(raw).cumsum(-1) + torch.quantile(x[..., 0], 0.3, dim=1)[:, None, None]


class Tokens(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("edges", torch.linspace(-1, 3, 15))
        self.embed, self.head = nn.Embedding(16, 8), nn.Linear(8, 16, bias=False)
        self.head.weight = self.embed.weight

    def forward(self, x):
        tokens = torch.bucketize(x / x.abs().mean(1, keepdim=True), self.edges)
        weights = self.head(self.embed(tokens).roll(1, 1)).softmax(-1)
        return (weights * torch.arange(16)).sum(-1)[:, -H:]


class Spectrogram(nn.Module):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Conv2d(C, 4, 3), nn.BatchNorm2d(4), nn.ReLU(), nn.MaxPool2d(2), nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(4, 4))

    def forward(self, x):
        power = torch.stft(x[0].T, 8, 4, window=torch.hann_window(8), return_complex=True).abs().square()
        return self.body(torch.log1p(power)[None]).softmax(-1)


class Kalman(nn.Module):
    def __init__(self):
        super().__init__()
        self.transition = nn.Parameter(torch.eye(C) * 0.9 + torch.randn(C, C) * 0.05)

    def forward(self, x):
        a, eye = self.transition, torch.eye(C)
        state, p = x[0, -7], eye
        for seen in x[0, -6:]:
            state, p = a.mv(state), a @ p @ a.t() + 0.1 * eye
            gain = p @ torch.linalg.inv(p + eye)
            state, p = state + gain @ (seen - state), (eye - gain) @ p
        return torch.stack([torch.linalg.matrix_power(a, k + 1) @ state for k in range(H)])[None]


class Neighbours(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("memory", torch.randn(20, C) + 2)

    def forward(self, x):
        distances = torch.cdist(x, self.memory[None])
        angle = F.cosine_similarity(x, self.memory.mean(0), dim=-1)
        return torch.stack([distances.topk(3, largest=False).values.mean(-1), torch.logsumexp(-distances, -1), angle], -1)


class RobustScore(nn.Module):
    def forward(self, x):
        x = torch.where(torch.isnan(x), x.nanmean(1, keepdim=True), x)
        centre = x.median(1, keepdim=True).values
        score = (x - centre).abs() / ((x - centre).abs().median(1, keepdim=True)[0] + 1e-3)
        score[score < 1] = 0
        jumps = torch.diff(x, dim=1, prepend=x[:, :1]).norm(dim=-1, keepdim=True)
        return score.amax(-1, keepdim=True).masked_fill(jumps > 3, 9.0)


class LstNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv, self.lstm = nn.Conv2d(1, 6, (5, C)), nn.LSTM(6, 8, proj_size=4)
        self.skip, self.head = nn.RNN(6, 2, nonlinearity="relu"), nn.Linear(4 + 8, C)

    def forward(self, x):
        z = F.relu(self.conv(x.unsqueeze(1))).squeeze(3)
        _, (last, _) = self.lstm(z.permute(2, 0, 1))
        _, skipped = self.skip(z.view(-1, 6, 7, 4).permute(2, 0, 3, 1).reshape(7, -1, 6))
        return self.head(torch.cat([last[0], skipped.view(-1, 8)], 1))


class LinearAttention(nn.Module):
    def __init__(self):
        super().__init__()
        self.qkv, self.head = nn.Linear(C, 12), nn.Linear(4, C)

    def forward(self, x):
        q, k, v = self.qkv(x).chunk(3, -1)
        t = torch.arange(x.shape[1])
        decay = torch.tril(0.9 ** (t[:, None] - t[None]).abs())
        scores = torch.baddbmm(decay, F.elu(q) + 1, (F.elu(k) + 1).mT, beta=0.5, alpha=x.shape[1] ** -0.5) * decay
        return self.head(scores @ v / scores.sum(-1, keepdim=True))[:, x.shape[1] - x.shape[1] // 4 :]


class Regimes(nn.Module):
    def __init__(self):
        super().__init__()
        self.calm, self.rising, self.falling = (nn.Linear(L, H) for _ in range(3))

    def forward(self, x):
        def moving(z):
            return torch.cond(z[0, 0, -1] > z[0, 0, 0], lambda t: self.rising(t), lambda t: self.falling(t), (z,))

        return torch.cond(x[0, 0, 1] > x[0, 1, 1], lambda z: self.calm(z), moving, (x.mT.contiguous(),)).mT


class Relaxation(nn.Module):
    def forward(self, x):
        step = lambda count, z: (count + 1, 0.5 * z + 0.25 * (z.roll(1, 1) + z.roll(-1, 1)))
        return torch.while_loop(lambda count, z: count < 5, step, (torch.tensor(0), x))[1]


class RunningMean(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("level", torch.ones(C))

    def forward(self, x):
        self.level.mul_(0.5).add_(x.mean((0, 1)), alpha=0.5)
        return x - self.level


class Covariates(nn.Module):
    """Takes the target [batch, L, 1] and the covariates [batch, L, 2]."""

    def __init__(self):
        super().__init__()
        self.target, self.others = nn.Linear(L, H), nn.Linear(2 * L, H)

    def forward(self, target, covariates):
        return (self.target(target[..., 0]) + self.others(covariates.flatten(1)))[..., None]


class Masked(nn.Module):
    def __init__(self):
        super().__init__()
        self.head = nn.Linear(L, H)

    def forward(self, values, observed):
        return self.head((values * observed / observed.mean(1, keepdim=True)).mT).mT


class Recurrent(nn.Module):
    """A score for each row, with the axes and the state of the layer itself."""

    def __init__(self, layer, **options):
        super().__init__()
        self.layer, self.head = layer(C, 8, 2, **options), nn.Linear(8, 1)

    def forward(self, x, *state):
        y, state = self.layer(x, *([state] if len(state) == 2 else state))
        return self.head(y), state


class Dense(nn.Module):
    """Takes [batch, L * C], and gives [batch, H * C]."""

    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Linear(L * C, 16), nn.Tanh(), nn.Linear(16, H * C))

    def forward(self, x):
        return self.body(x)
