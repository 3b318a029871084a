"""`python -m qscatter.sf` prints the program reference, docs/programs.md."""

from qscatter.frame.manual import reference_page
from qscatter.frame.program import Program
from qscatter.sf import load_program, program_names

declarations = [load_program(name).declaration() for name in program_names()]
print(reference_page(declarations, common=Program.parameters()), end="")
