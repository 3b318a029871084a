"""`python -m qscatter.sf` prints the program reference, docs/programs.md."""

from qscatter.sf._manual import reference_page

print(reference_page(), end="")
