"""Networks that were written without a look at the converter. Each takes [1, L, C]."""
import math
import torch
import torch.nn.functional as F
from torch import nn
from networks import C, H, L


class Net(nn.Module):
    """`forward(self, x)` with its parts as attributes."""

    def __init__(self, run, **parts):
        super().__init__()
        self.run = run
        for name, part in parts.items():
            if isinstance(part, (nn.Module, nn.Parameter)):
                setattr(self, name, part)
            else:
                self.register_buffer(name, part)

    def forward(self, x):
        return self.run(self, x)


NETWORKS = {}
learned = lambda *shape: nn.Parameter(0.3 * torch.randn(*shape))
ahead = lambda: nn.Linear(L, H)


def network(**parts):
    def register(run):
        NETWORKS[run.__name__] = lambda: Net(run, **{name: make() for name, make in parts.items()})
    return register


@network(head=ahead)
def nlinear(m, x):
    last = x[:, -1:].detach()
    return m.head((x - last).permute(0, 2, 1)).permute(0, 2, 1) + last


@network(conv=lambda: nn.Conv1d(1, 1, 5, padding=2, bias=False), head=lambda: nn.Linear(L // 4, H // 4, bias=False))
def sparse_tsf(m, x):
    mean = x.mean(1).unsqueeze(1)
    x = (x - mean).permute(0, 2, 1)
    x = m.conv(x.reshape(-1, 1, L)).reshape(-1, C, L) + x
    return m.head(x.reshape(-1, L // 4, 4).permute(0, 2, 1)).permute(0, 2, 1).reshape(1, C, H).permute(0, 2, 1) + mean


@network(cycle=lambda: learned(6, C), head=ahead)
def cycle_net(m, x):
    start = x[:, 0, 0].abs().long() % 6
    take = lambda first, rows: m.cycle[(first.view(-1, 1) + torch.arange(rows).view(1, -1)) % 6]
    return m.head((x - take(start, L)).mT).mT + take((start + L) % 6, H)


@network(embed=lambda: nn.Linear(8, 8), gru=lambda: nn.GRU(8, 8, batch_first=True), place=lambda: learned(2, 4), channel=lambda: learned(C, 4), head=lambda: nn.Linear(8, H // 2))
def seg_rnn(m, x):
    _, state = m.gru(F.relu(m.embed(x.mT.reshape(-1, L // 8, 8))))
    query = torch.cat([m.place.unsqueeze(0).repeat(C, 1, 1), m.channel.unsqueeze(1).repeat(1, 2, 1)], -1).view(-1, 1, 8)
    _, state = m.gru(query, state.repeat(1, 1, 2).view(1, -1, 8))
    return m.head(state).view(-1, C, H).mT


@network(real=lambda: learned(C, C), imaginary=lambda: learned(C, C), head=ahead)
def frets(m, x):
    z = torch.fft.rfft(x, dim=1, norm="ortho")
    parts = torch.stack([z.real @ m.real - z.imag @ m.imaginary, z.imag @ m.real + z.real @ m.imaginary], -1)
    return m.head(torch.fft.irfft(torch.view_as_complex(F.softshrink(parts, 0.01)), n=L, dim=1, norm="ortho").mT).mT


@network(weights=lambda: nn.Parameter(torch.rand(C, C, 5, dtype=torch.cfloat)), head=ahead)
def fourier_operator(m, x):
    spectrum = torch.fft.rfft(x.mT)
    out = torch.zeros(1, C, L // 2 + 1, dtype=torch.cfloat)
    out[:, :, :5] = torch.einsum("bix,iox->box", spectrum[:, :, :5], m.weights)
    return m.head(F.gelu(torch.fft.irfft(out, n=L))).mT


@network(even=lambda: nn.Sequential(nn.ReplicationPad1d(2), nn.Conv1d(C, C, 5), nn.LeakyReLU(0.01), nn.Tanh()), head=lambda: nn.Conv1d(L, H, 1))
def scinet(m, x):
    even, odd = x[:, ::2].mT, x[:, 1::2].mT
    odd = odd.mul(torch.exp(m.even(even)))
    return m.head(torch.stack([even - m.even(odd), odd], -1).flatten(2).mT + x)


@network(stem=lambda: nn.Conv1d(1, 4, 4, 2), wide=lambda: nn.Conv1d(4 * C, 4 * C, 7, padding="same", groups=4 * C), norm=lambda: nn.BatchNorm1d(4 * C), mix=lambda: nn.Conv1d(4 * C, 4 * C, 1, groups=C), head=lambda: nn.Linear(4 * L // 2, H))
def modern_tcn(m, x):
    x = m.stem(F.pad(x.mT.reshape(C, 1, L), (0, 2), mode="replicate")).reshape(1, 4 * C, -1)
    return m.head((x + F.gelu(m.mix(m.norm(m.wide(x))))).reshape(1, C, -1)).mT


@network(branches=lambda: nn.ModuleList(nn.Conv1d(C, 2, k, padding=k // 2, bias=False) for k in (3, 9, 19)), pool=lambda: nn.MaxPool1d(3, 1, 1), norm=lambda: nn.BatchNorm1d(6 + C), head=lambda: nn.Linear(6 + C, 4))
def inception_time(m, x):
    x = torch.cat([branch(x.mT) for branch in m.branches] + [m.pool(x.mT)], 1)
    return m.head(F.adaptive_avg_pool1d(F.relu(m.norm(x)), 1).squeeze(-1)).softmax(-1)[None]


@network(kernels=lambda: torch.randn(6, C, 5), biases=lambda: torch.randn(6), head=lambda: nn.Linear(24, 3))
def rocket(m, x):
    maps = [F.conv1d(x.mT, m.kernels, m.biases, dilation=d, padding=2 * d) for d in (1, 3)]
    return m.head(torch.cat([f for one in maps for f in (one.amax(-1), (one > 0).float().mean(-1))], 1))[None]


@network(lstm=lambda: nn.LSTM(C, 6, batch_first=True), score=lambda: nn.Linear(12, 1), head=lambda: nn.Linear(6, H * C))
def attention_lstm(m, x):
    out, (state, _) = m.lstm(x)
    weights = torch.softmax(torch.tanh(m.score(torch.cat([out, state[-1][:, None].expand_as(out)], 2))), 1)
    return m.head(torch.bmm(weights.transpose(1, 2), out)).view(-1, H, C)


@network(encoder=lambda: nn.LSTM(C, 5, 2, batch_first=True, bidirectional=True), decoder=lambda: nn.LSTM(10, 8, batch_first=True, proj_size=C))
def lstm_autoencoder(m, x):
    _, (state, _) = m.encoder(x)
    code = torch.cat([state[-2], state[-1]], -1).unsqueeze(1).repeat(1, L, 1)
    return (m.decoder(code)[0].flip(1) - x).pow(2).mean(-1, keepdim=True)


@network(cell=lambda: nn.LSTMCell(C, 6), mean=lambda: nn.Linear(6, C), spread=lambda: nn.Linear(6, C))
def deep_ar(m, x):
    scale, state, out = 1 + x.abs().mean(1), None, []
    for row in x.unbind(1)[-6:]:
        state = m.cell(row / scale, state)
    for _ in range(H):
        out.append(torch.cat([m.mean(state[0]) * scale, F.softplus(m.spread(state[0]))], -1))
        state = m.cell(m.mean(state[0]), state)
    return torch.stack(out, 1)


@network(gates=lambda: nn.Linear(C, 12), head=lambda: nn.Linear(3, C))
def slstm(m, x):
    cell = norm = peak = x.new_zeros(1, 3)
    out = []
    for row in range(L - 10, L):
        i, f, z, o = m.gates(x[:, row]).split(3, -1)
        new = torch.max(F.logsigmoid(f) + peak, i)
        i, f, peak = torch.exp(i - new), torch.exp(F.logsigmoid(f) + peak - new), new
        cell, norm = f * cell + i * z.tanh(), f * norm + i
        out.append(o.sigmoid() * cell / norm.clamp_min(1e-6))
    return m.head(torch.stack(out, 1))


@network(gates=lambda: nn.Linear(C, 2 * C))
def min_gru(m, x):
    k, hidden = m.gates(x).chunk(2, -1)
    decay = torch.cumsum(-F.softplus(k), 1)
    log_hidden = torch.where(hidden >= 0, (F.relu(hidden) + 0.5).log(), -F.softplus(-hidden))
    return torch.exp(decay + torch.logcumsumexp(log_hidden - F.softplus(-k) - decay, 1))


@network(rate=lambda: learned(C, 4), turn=lambda: learned(C, 4), out=lambda: learned(C, 4, 2))
def s4d(m, x):
    poles = -m.rate.exp() + 1j * m.turn
    kernel = 2 * torch.einsum("hn,hnl->hl", torch.view_as_complex(m.out), torch.exp(0.1 * poles.unsqueeze(-1) * torch.arange(L))).real
    return torch.fft.irfft(torch.fft.rfft(x.mT, n=2 * L) * torch.fft.rfft(kernel, n=2 * L), n=2 * L)[..., :L].mT


@network(qkv=lambda: nn.Linear(C, 12), norm=lambda: nn.GroupNorm(2, 4))
def retention(m, x):
    q, k, v = m.qkv(x).tensor_split(3, -1)
    distance = torch.arange(L)[:, None] - torch.arange(L)[None]
    return m.norm(((q @ k.mT * torch.tril(0.9 ** distance.float())) @ v).mT).mT


@network(embed=lambda: nn.Linear(C, 8), q=lambda: nn.Linear(8, 8), kv=lambda: nn.Linear(8, 8), norm=lambda: nn.RMSNorm(8), gate=lambda: nn.Linear(8, 2 * C))
def grouped_query(m, x):
    x = m.norm(m.embed(x))
    k, v = m.kv(x).unflatten(-1, (2, 2, 2)).permute(2, 0, 3, 1, 4)
    q = m.q(x).view(1, L, 4, 2).transpose(1, 2)
    a, b = m.gate(F.scaled_dot_product_attention(q, k, v, is_causal=True, enable_gqa=True).transpose(1, 2).flatten(2)).chunk(2, -1)
    return F.silu(a) * b


@network(embed=lambda: nn.Linear(C, 8), attention=lambda: nn.MultiheadAttention(8, 2), head=lambda: nn.Linear(8, 1))
def alibi(m, x):
    x = m.embed(x).transpose(0, 1)
    place = torch.arange(L)
    bias = -(place[None] - place[:, None]).abs().float()[None] * torch.tensor([0.5, 0.25])[:, None, None]
    out, weights = m.attention(x, x, x, attn_mask=bias.masked_fill(place[None] > place[:, None], float("-inf")))
    return m.head(out).transpose(0, 1) + weights.max(-1).values[..., None]


@network(embed=lambda: nn.Linear(C, 8), table=lambda: learned(7), head=lambda: nn.Linear(8, C))
def shifted_windows(m, x):
    x = torch.roll(m.embed(x), -2, 1).view(-1, 4, 8)
    index = (torch.arange(4)[:, None] - torch.arange(4)[None]) + 3
    scores = F.normalize(x, dim=-1) @ F.normalize(x, dim=-1).transpose(-2, -1) + m.table[index.view(-1)].view(4, 4)
    return m.head(torch.roll((scores.softmax(-1) @ x).reshape(1, L, 8), 2, 1))


@network(qk=lambda: nn.Linear(C, 8), width=lambda: nn.Linear(C, 1))
def anomaly_transformer(m, x):
    q, k = m.qk(x).chunk(2, 2)
    series = torch.softmax(torch.einsum("ble,bse->bls", q, k) / 2, -1)
    width = torch.pow(3, torch.sigmoid(5 * m.width(x)) + 1e-5) - 1
    distance = (torch.arange(L)[:, None] - torch.arange(L)).abs()
    prior = torch.exp(-distance**2 / 2 / width**2) / (math.sqrt(2 * math.pi) * width)
    return F.kl_div((series + 1e-4).log(), prior / prior.sum(-1, True), reduction="none").sum(-1, keepdim=True)


@network(embed=lambda: nn.Linear(L, 8), token=lambda: learned(1, 1, 8), layers=lambda: nn.TransformerEncoder(nn.TransformerEncoderLayer(8, 2, 16, activation="gelu", norm_first=True, batch_first=True), 2, nn.LayerNorm(8), enable_nested_tensor=False), head=lambda: nn.Linear(8, 5))
def class_token(m, x):
    return F.log_softmax(m.head(m.layers(torch.cat([m.token.expand(x.shape[0], -1, -1), m.embed(x.mT)], 1))[:, :1]), -1)


@network(embed=lambda: nn.Linear(C, 8), latent=lambda: learned(H, 8), layer=lambda: nn.TransformerDecoderLayer(8, 2, 16, batch_first=True), head=lambda: nn.Linear(8, C))
def perceiver(m, x):
    mask = nn.Transformer.generate_square_subsequent_mask(H)
    return m.head(m.layer(m.latent[None], m.embed(x), tgt_mask=mask, tgt_is_causal=True))


@network(heads=lambda: nn.ModuleList(nn.Linear(L >> k, H) for k in range(3)))
def time_mixer(m, x):
    scales = [x.mT] + [F.avg_pool1d(x.mT, 2**k) for k in (1, 2)]
    for k in (1, 0):
        scales[k] = scales[k] + F.interpolate(scales[k + 1], scale_factor=2, mode="linear")
    return torch.stack([head(scale) for head, scale in zip(m.heads, scales)], -1).sum(-1).mT


@network(core=lambda: nn.Linear(L, 6), head=lambda: nn.Linear(L + 6, H))
def softs(m, x):
    core = m.core(x.mT)
    core = torch.sum(core * F.softmax(core, 1), 1, keepdim=True).repeat(1, C, 1)
    return m.head(torch.cat([x.mT, core], -1)).mT


@network(nodes=lambda: nn.Embedding(C, 4), line=lambda: nn.Linear(L, H))
def graph_deviation(m, x):
    nodes = m.nodes(torch.arange(C))
    likeness = F.cosine_similarity(nodes[:, None], nodes[None], dim=-1)
    mask = torch.zeros(C, C).scatter_(1, likeness.topk(2, -1).indices, 1.0)
    adjacency = mask * likeness.exp()
    return m.line(torch.diag(adjacency.sum(1).reciprocal()) @ adjacency @ x.mT).mT


@network(edges=lambda: torch.tensor([[0, 1, 2, 2], [1, 2, 0, 1]]), message=lambda: nn.Linear(2 * L, H))
def message_passing(m, x):
    nodes = x[0].T
    messages = m.message(torch.cat([nodes[m.edges[0]], nodes.index_select(0, m.edges[1])], 1))
    degree = torch.zeros(C).index_add_(0, m.edges[1], torch.ones(4))
    return (torch.zeros(C, H).index_add(0, m.edges[1], messages) / degree[:, None]).T[None]


@network(down=lambda: nn.Conv1d(C, 4, 4, 2, 1), book=lambda: nn.Embedding(10, 4), up=lambda: nn.ConvTranspose1d(4, C, 3, 2, 1, output_padding=1))
def vq_autoencoder(m, x):
    z = m.down(x.mT).mT
    code = m.book(torch.cdist(z, m.book.weight[None]).argmin(-1))
    return m.up((z + (code - z).detach()).mT).mT


@network(encode=lambda: nn.Linear(C, 4), memory=lambda: learned(9, 4), decode=lambda: nn.Linear(4, C))
def memory_autoencoder(m, x):
    weights = F.linear(m.encode(x), m.memory).softmax(-1)
    weights = F.normalize(F.relu(weights - 0.1) * weights / ((weights - 0.1).abs() + 1e-3), p=1, dim=-1)
    return torch.linalg.vector_norm(m.decode(weights @ m.memory) - x, dim=-1, keepdim=True)


@network(net=lambda: nn.Sequential(nn.Linear(C, 8), nn.Mish(), nn.Linear(8, 2 * C)), mask=lambda: torch.tensor([1.0, 0, 1]))
def real_nvp(m, x):
    scale, shift = (m.net(x * m.mask)).chunk(2, -1)
    z = x * m.mask + (1 - m.mask) * (x * scale.tanh().exp() + shift)
    normal = torch.distributions.Normal(0.0, 1.0, validate_args=False)
    return -(normal.log_prob(z) + (1 - m.mask) * scale.tanh()).sum(-1, keepdim=True)


@network(means=lambda: learned(4, C), factor=lambda: learned(4, C, C), logits=lambda: learned(4))
def gaussian_mixture(m, x):
    lower = torch.linalg.cholesky(m.factor @ m.factor.mT + torch.eye(C))
    solved = torch.linalg.solve_triangular(lower, (x[0][None] - m.means[:, None]).mT, upper=False)
    log_density = -0.5 * solved.square().sum(1) - lower.diagonal(dim1=-2, dim2=-1).log().sum(-1, keepdim=True)
    return -torch.logsumexp(log_density + m.logits.log_softmax(0)[:, None], 0).view(1, L, 1)


@network(gains=lambda: learned(3))
def holt_winters(m, x):
    alpha, beta, gamma = m.gains.sigmoid()
    level, trend, season = x[:, 0], torch.zeros_like(x[:, 0]), torch.zeros(1, 4, C)
    for row in range(1, L):
        before = level
        level = torch.lerp(level + trend, x[:, row] - season[:, row % 4], alpha)
        trend = beta * (level - before) + (1 - beta) * trend
        season[:, row % 4] += gamma * (x[:, row] - level - season[:, row % 4])
    return level[:, None] + torch.arange(1, H + 1)[None, :, None] * trend[:, None] + season.tile(1, H // 4, 1)


@network()
def local_polynomial(m, x):
    design = torch.vander(torch.linspace(-1, 1, L + H), 3, increasing=True)
    coefficients = torch.linalg.solve(design[:L].T @ design[:L], design[:L].T @ x[0])
    return (design[L:] @ coefficients)[None]


@network(head=lambda: nn.Linear(8 * C, 3))
def hand_features(m, x):
    z = (x - x.mean(1, True)) / x.std(1, keepdim=True)
    crossings = (torch.diff(torch.sign(z), dim=1) != 0).sum(1)
    spread = torch.quantile(x, torch.tensor([0.25, 0.75]), dim=1)
    features = [z.pow(3).mean(1), x.median(1).values, crossings, spread[1] - spread[0], x.argmax(1) / L, torch.fft.rfft(z, dim=1).abs().amax(1), torch.trapezoid(x, dim=1), x.cummax(1).values[:, L // 2]]
    return m.head(torch.cat(features, -1))[None]


@network()
def hampel(m, x):
    windows = F.pad(x.mT, (3, 3), mode="reflect").unfold(-1, 7, 1)
    middle = windows.median(-1)[0]
    deviation = 1.4826 * (windows - middle[..., None]).abs().sort(-1)[0][..., 3]
    return torch.where((x.mT - middle).abs() > 1.5 * deviation, middle, x.mT).mT


@network(head=lambda: nn.Linear(L, H))
def haar_wavelet(m, x):
    bank = torch.tensor([[[1.0, 1.0]], [[1.0, -1.0]]]).repeat(C, 1, 1) / math.sqrt(2)
    bands = F.conv1d(x.mT, bank, stride=2, groups=C)
    bands[:, 1::2] = F.hardshrink(bands[:, 1::2], 0.3)
    return m.head(F.conv_transpose1d(bands, bank, stride=2, groups=C)).mT


@network(body=lambda: nn.Sequential(nn.Conv2d(C, 4, 3), nn.InstanceNorm2d(4, affine=True), nn.PReLU(4), nn.MaxPool2d(3, ceil_mode=True), nn.AdaptiveAvgPool2d((2, 3)), nn.Flatten(), nn.Linear(24, 2)))
def gramian_image(m, x):
    low, high = torch.aminmax(x, dim=1, keepdim=True)
    angle = torch.arccos((1.8 * (x - low) / (high - low) - 0.9)).mT
    return m.body(torch.cos(angle[..., None] + angle[..., None, :]))[None]


@network(bins=lambda: torch.linspace(-3, 3, 15), embed=lambda: nn.Embedding(16, 6), head=lambda: nn.Linear(6, 16))
def binned_tokens(m, x):
    scale = torch.nanmean(x.abs(), 1, keepdim=True)
    chances = m.head(m.embed(torch.bucketize(x / scale, m.bins))).softmax(-1)
    return (chances * torch.linspace(-3, 3, 16)).sum(-1) * scale


@network(field=lambda: nn.Sequential(nn.Linear(C, 8), nn.Softsign(), nn.utils.parametrizations.spectral_norm(nn.Linear(8, C))))
def neural_ode(m, x):
    y, out = x[:, -1], x.new_empty(1, H, C)
    for step in range(H):
        a = m.field(y)
        y = y + 0.25 * (a + m.field(torch.add(y, a, alpha=0.5)))
        out[:, step].copy_(y)
    return out


@network(calm=ahead, wild=ahead)
def branching(m, x):
    return torch.cond(x.std() > 0.95, lambda x: m.wild(x).clone(), lambda x: m.calm(x).clamp(-1, 1), (x.mT.contiguous(),)).mT


@network(left=lambda: nn.Linear(C, 4), pair=lambda: nn.Bilinear(4, C, 4), glu=nn.GLU, norm=lambda: nn.LayerNorm(2, elementwise_affine=False))
def gated_bilinear(m, x):
    return m.glu(m.pair(F.elu(m.left(x)), x)).addcmul(m.norm(x[..., :2] * 10), F.hardsigmoid(x[..., 1:]), value=0.5)


@network(line=lambda: nn.Linear(L, H), steps=lambda: nn.Linear(L, 4 * H))
def monotone_quantiles(m, x):
    first = x[..., 0].nan_to_num(0.0)
    rises = F.softplus(m.steps(first)).view(1, H, 4).cumsum(-1)
    return m.line(first).unsqueeze(-1) + F.pad(rises, (1, 0)) - rises.narrow(-1, 1, 1)
