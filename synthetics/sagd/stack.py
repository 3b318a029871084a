"""The sum over angles, on which the shifts are measured."""

from scoring import load, store

for survey in ("base", "monitor"):
    gathers, (time, _, across), _ = load(survey)
    store(f"{survey}_stack", gathers.mean(1), [time, across], label="Amplitude")
