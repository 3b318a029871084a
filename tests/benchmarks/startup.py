"""How long the slowest program's help takes, against importing NumPy."""

from harness import process, report

from qscatter.sf import program_names

if __name__ == "__main__":
    slowest = max(process(f"{name} --help > /dev/null").seconds for name in program_names())
    report("slowest help", slowest, "s")
    report("that over importing NumPy", slowest / process("python -c 'import numpy'", 5).seconds)
