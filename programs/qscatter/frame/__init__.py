"""What the programs share: parameters, help, inputs, streaming and tiles."""
