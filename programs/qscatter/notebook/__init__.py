"""The library as a notebook calls it: on arrays that carry their axes, labels and units."""
