"""The true change of 1/Q between markers, from vertical integrals through the earth models."""

from dataclasses import replace

from scoring import load, store

SHALLOW, UPPER, LOWER = 110, 220, 410
models = {survey: (load(f"{survey}_vp"), load(f"{survey}_q")) for survey in ("base", "monitor")}
depth, across, along = models["base"][0].axes

for name, top, base in (
    ("truth", UPPER, LOWER),
    ("truth_other_marker", SHALLOW, LOWER),
    ("truth_above", SHALLOW, UPPER),
):
    inside = (depth.values >= top) & (depth.values < base)
    times = {survey: 2 * depth.d / vp.data[..., inside] for survey, (vp, _) in models.items()}
    tstar = {survey: (times[survey] / q.data[..., inside]).sum(-1) for survey, (_, q) in models.items()}
    change = (tstar["monitor"] - tstar["base"]) / times["base"].sum(-1)
    receivers = replace(across, n=len(across.values[::2]), d=2 * across.d)
    store(name, change[:, ::2], [receivers, along], label="Change of 1/Q", signed=True)
