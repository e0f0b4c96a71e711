"""Timer-XL, Sundial and Chronos-2 in plain PyTorch, as a peer and as a source of reference numbers.

It reads {folder, input, horizon, runs, threads} as JSON, and writes the milliseconds of each run and the last forecast.
"""

import json
import math
import sys
import time
from pathlib import Path

import torch
import torch.nn.functional as F
from safetensors.torch import load_file


class Checkpoint:
    def __init__(self, folder, dtype=torch.float32):
        self.config = json.loads((Path(folder) / "config.json").read_text())
        self.tensors = {k: v.to(dtype) for k, v in load_file(Path(folder) / "model.safetensors").items()}
        self.dtype = dtype

    def linear(self, name, x):
        return F.linear(x, self.tensors[name + ".weight"], self.tensors.get(name + ".bias"))

    def norm(self, name, x, eps=1e-5):
        return F.layer_norm(x, x.shape[-1:], self.tensors.get(name + ".weight"), self.tensors.get(name + ".bias"), eps)

    def residual_block(self, name, x, activate):
        inner = activate(self.linear(name + ".hidden_layer", x))
        return self.linear(name + ".output_layer", inner) + self.linear(name + ".residual_layer", x)

    def attention(self, names, x, heads, base=None, **options):
        q, k, v = (self.linear(name, x).unflatten(-1, (heads, -1)).transpose(-3, -2) for name in names[:3])
        if base:
            half = q.shape[-1] // 2
            angles = torch.outer(torch.arange(q.shape[-2]), base ** (-torch.arange(half, dtype=self.dtype) / half))
            cos, sin = angles.cos().repeat(1, 2), angles.sin().repeat(1, 2)
            q, k = (u * cos + torch.cat([-u[..., half:], u[..., :half]], -1) * sin for u in (q, k))
        mixed = F.scaled_dot_product_attention(q, k, v, **options)
        return self.linear(names[3], mixed.transpose(-3, -2).flatten(-2))

    def summary(self, tokens, norm_first):
        h = tokens[None]
        for index in range(self.config["num_hidden_layers"]):
            layer = f"model.layers.{index}"

            def attend(x):
                names = [f"{layer}.self_attn.{letter}_proj" for letter in "qkvo"]
                return self.attention(names, x, self.config["num_attention_heads"], 10000, is_causal=True)

            def feed(x):
                gate, up = (self.linear(f"{layer}.ffn_layer.{name}_proj", x) for name in ("gate", "up"))
                return self.linear(f"{layer}.ffn_layer.down_proj", F.silu(gate) * up)

            for norm, sublayer in ((f"{layer}.norm1", attend), (f"{layer}.norm2", feed)):
                h = h + sublayer(self.norm(norm, h)) if norm_first else self.norm(norm, h + sublayer(h))
        return self.norm("model.norm", h[0, -1])


def timer(model, x, horizon):
    patch = model.config["input_token_len"]
    block, tokens, blocks = x[len(x) % patch :], [], []
    while sum(map(len, blocks)) < horizon:
        mean, deviation = block.mean(), block.std()
        tokens.append(model.linear("model.embed_layer.emb", ((block - mean) / deviation).view(-1, patch)))
        block = model.linear("lm_heads.0", model.summary(torch.cat(tokens), False)) * deviation + mean
        blocks.append(block)
    return torch.cat(blocks)[:horizon]


def flow(model, summary, noise):
    net, steps = "flow_loss.net.", model.config["num_sampling_steps"]
    frequencies = 10000 ** (-torch.arange(128, dtype=model.dtype) / 128)
    condition = model.linear(net + "cond_embed", summary)

    def mlp(name, x):
        return model.linear(name + ".mlp.2", F.silu(model.linear(name + ".mlp.0", x)))

    w = noise
    for step in range(steps):
        angles = 1000 * step / steps * frequencies
        guide = F.silu(mlp(net + "time_embed", torch.cat([angles.cos(), angles.sin()])) + condition)
        a = model.linear(net + "input_proj", w)
        for index in range(model.config["flow_loss_depth"]):
            block = f"{net}res_blocks.{index}"
            shift, scale, gate = model.linear(block + ".adaLN_modulation.1", guide).chunk(3)
            a = a + gate * mlp(block, model.norm(block + ".in_ln", a, 1e-6) * (1 + scale) + shift)
        shift, scale = model.linear(net + "final_layer.adaLN_modulation.1", guide).chunk(2)
        clean = model.linear(net + "final_layer.linear", model.norm("plain", a, 1e-6) * (1 + scale) + shift)
        w = w + (clean - noise) / steps
    return w


def sundial(model, x, horizon, noise=None):
    """`noise` is [round, sample, step]."""
    patch, (length,) = model.config["input_token_len"], model.config["output_token_lens"]
    if noise is None:
        noise = torch.randn(math.ceil(horizon / length), 10, length)
    mean, deviation = x.mean(), x.std(correction=0) + 1e-5
    z, rounds = (x - mean) / deviation, []
    for draws in noise:
        parts = [F.pad(part, (-len(z) % patch, 0)).view(-1, patch) for part in (z, torch.ones_like(z))]
        tokens = model.residual_block("model.embed_layer", torch.cat(parts, -1), F.silu)
        rounds.append(flow(model, model.summary(tokens, True), draws))
        z = torch.cat([z, rounds[-1].median(0).values])
    return torch.cat(rounds, -1).mean(0)[:horizon] * deviation + mean


def chronos(model, rows, horizon):
    """The median of one pass over `rows`, [row, time], in which NaN is a missing value."""
    config, fields = model.config, model.config["chronos_config"]
    patch, levels = fields["input_patch_size"], fields["quantiles"]
    rows = rows[:, -fields["context_length"] :]
    mean = rows.nanmean(-1, keepdim=True)
    deviation = (rows - mean).square().nanmean(-1, keepdim=True).sqrt()
    past, future = math.ceil(rows.shape[1] / patch), math.ceil(horizon / patch)
    z = F.pad(torch.asinh((rows - mean) / deviation), (-rows.shape[1] % patch, future * patch), value=math.nan)
    times = torch.arange(-past * patch, future * patch, dtype=model.dtype).expand_as(z)
    parts = times / fields.get("time_encoding_scale", fields["context_length"]), z.nan_to_num(), (~z.isnan()).to(z)
    h = model.residual_block("input_patch_embedding", torch.cat([p.unflatten(1, (-1, patch)) for p in parts], -1), F.relu)
    h = torch.cat([h[:, :past], model.tensors["shared.weight"][1].expand(len(h), 1, -1), h[:, past:]], 1)
    hidden = F.pad(z.isnan().unflatten(1, (-1, patch)).all(-1)[:, :past], (0, 1 + future)).to(h) * -1e30

    def norm(name, x):
        return F.rms_norm(x, x.shape[-1:], model.tensors[name + ".weight"], config["layer_norm_epsilon"])

    def attend(layer, x, mask, base):
        names = [f"{layer}.self_attention.{letter}" for letter in "qkvo"]
        x = norm(layer + ".layer_norm", x)
        return model.attention(names, x, config["num_heads"], base, attn_mask=mask[:, None, None], scale=1)

    for index in range(config["num_layers"]):
        along, across, feed = (f"encoder.block.{index}.layer.{layer}" for layer in range(3))
        h = h + attend(along, h, hidden, config["rope_theta"])
        h = h + attend(across, h.transpose(0, 1), hidden.T, None).transpose(0, 1)
        h = h + model.linear(feed + ".mlp.wo", F.relu(model.linear(feed + ".mlp.wi", norm(feed + ".layer_norm", h))))
    out = model.residual_block("output_patch_embedding", norm("encoder.final_layer_norm", h[:, -future:]), F.relu)
    median = out.unflatten(-1, (len(levels), patch))[:, :, levels.index(0.5)].flatten(1)
    return median[:, :horizon].sinh() * deviation + mean


def main(request):
    torch.set_num_threads(request["threads"])
    model = Checkpoint(request["folder"])
    run = {"timer": timer, "sundial": sundial, "t5": lambda m, x, n: chronos(m, x[None], n)[0]}[model.config["model_type"]]
    milliseconds = []
    with torch.inference_mode():
        for _ in range(request["runs"]):
            start = time.perf_counter()
            forecast = run(model, torch.tensor(request["input"]), request["horizon"])
            milliseconds.append(1000 * (time.perf_counter() - start))
    print(json.dumps({"version": torch.__version__, "milliseconds": milliseconds, "forecast": forecast.tolist()}))


if __name__ == "__main__":
    main(json.load(sys.stdin))
