"""The wave fit: delay and loss in a reservoir, from what its chambers do to the reflections below it."""
