"""A parameter that lists numbers and files together."""

from typing import Any

from qscatter.frame.parameters import Parameter, number_or_file


def numbers_or_files(help: str, unit: str) -> Any:
    convert = number_or_file(help).convert

    def convert_all(text: str) -> tuple[float | str, ...]:
        return tuple(convert(item.strip()) for item in text.split(","))

    return Parameter("numbers or files", help, (), unit, convert_all, "input")
