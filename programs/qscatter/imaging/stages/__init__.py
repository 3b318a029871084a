"""The stages of the Kirchhoff kernel, which `summation.sweep` inlines. Times count samples and lengths are metres."""
