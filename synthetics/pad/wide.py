"""The surveys of the experiment steam, its truth, and its map by sfrelspec4d."""

from scoring import load, store

for name in ("base", "monitor", "truth", "change"):
    values, axes, header = load(f"../steam/{name}")
    store(f"wide_{name}", values, axes, label=header["label"])
