"""Turning a function of arrays into one that also takes, and gives back, Datasets and DataArrays.

A method is declared with `labelled`: how each array argument is read (`takes`), which arguments the labels supply
(`implies`), and what each field of the result is (`gives`). The words for these are in `roles`.
"""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ParamSpec, Protocol, TypeVar, cast, overload

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.arguments import check_flags
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.rsf.whole import Dataset, are_curves, as_dataset, as_labelled, as_numbers, is_labelled
from qscatter.files.rsf.xarrays import is_xarray, to_xarray
from qscatter.notebook.kinds import AXES, AXIS, kinds_of, require_kind
from qscatter.signal.axes import Axis, same_axis
from qscatter.signal.units import measures

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned", covariant=True)


class DataArrayLike(Protocol):
    """A DataArray, as a type checker can know it where xarray is not installed."""

    @property
    def dims(self) -> Any: ...
    @property
    def coords(self) -> Any: ...
    @property
    def dtype(self) -> Any: ...


class Method(Protocol[Arguments, Returned]):
    """On plain arrays, the function's own signature and result. Labelled calls leave arguments out."""

    __name__: str

    @overload
    def __call__(self, labelled: Dataset | DataArrayLike, /, *args: Any, **kwargs: Any) -> Any: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned: ...


@dataclass
class Call:
    """One call of a method. Its lead is the argument whose grid, keys and kind the results take."""

    lead: Labelled
    original: Any  # the lead as it was given
    arguments: dict[str, Any] = field(default_factory=dict)  # plain, once they have been read
    inputs: dict[str, Labelled] = field(default_factory=dict)  # the labelled ones among them
    result: Any = None
    checkxy: bool = True  # whether their coordinates are compared

    def like_lead(self, array: Labelled) -> Any:
        """A result as the kind of array that the lead is, with the dimensions that they share in the lead's order."""
        given = _in_order_of(self.original, self.lead.dimensions)
        shared = iter(dimension for dimension in given if dimension in array.dimensions)
        array = array.with_last(*(next(shared) if own in given else own for own in array.dimensions))
        if not is_xarray(self.original):
            return Dataset(*array.to_rsf())
        result = to_xarray(array)
        # The lead's own coordinates come back untouched, with any that ride on its dimensions.
        kept = {dimension.name for dimension in given if dimension in array.dimensions}
        coordinates = {
            name: coordinate.variable
            for name, coordinate in self.original.coords.items()
            if set(coordinate.dims) <= kept and (coordinate.dims or name not in (*result.dims, "curve", "curve_units"))
        }
        return result.drop_vars(kept, errors="ignore").assign_coords(coordinates)


def _in_order_of(original: Any, dimensions: Sequence[Dimension]) -> list[Dimension]:
    """Rearranged dimensions, in the order that they have in the array that they came from."""
    if is_xarray(original):
        names = [str(name) for name in original.dims]
    else:
        names = [dimension.name for dimension in as_labelled(original, "the input").dimensions]
    return sorted(dimensions, key=lambda dimension: names.index(dimension.name))


Take = Callable[[Labelled, Call], Any]  # a labelled argument, to what the function is given
Imply = Callable[[Call], Any]  # to the value of an argument that was left out; None if the labels do not tell
Give = Callable[[Any, Call], Any]  # a field of the result, to its labelled form


@dataclass(frozen=True)
class _Declaration:
    function: Callable[..., Any]
    takes: Mapping[str, Take]
    implies: Mapping[str, Imply]
    gives: Give | Mapping[str, Give]
    arrange: Callable[[Labelled], Labelled]
    pointwise: bool

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @functools.cached_property
    def positional(self) -> list[inspect.Parameter]:
        return [each for each in self.signature.parameters.values() if each.kind is each.POSITIONAL_OR_KEYWORD]

    def run(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        checkxy = keywords.pop("checkxy", True)
        check_flags(checkxy=checkxy)
        given = dict(zip((parameter.name for parameter in self.positional), args, strict=False)) | keywords
        name = self._lead_name(given)
        # A DataArray that comes with an Axis is an array like any other.
        with_axis = any(self._is_axis(implied, given.get(implied)) for implied in self.implies)
        if name not in self.takes or not is_labelled(given.get(name)) or (is_xarray(given[name]) and with_axis):
            return self._run_plain(name, args, keywords, checkxy)
        call = Call(self.arrange(as_labelled(given[name], name)), given[name], checkxy=checkxy)
        call.arguments = self._bind(call, args, keywords)
        for key, value in call.arguments.items():
            if are_curves(value):
                call.arguments[key] = as_dataset(value, key)
        self._imply(call)
        self._take(call, list(call.arguments))
        call.result = self._checked_call(call.arguments)
        return self._give(call)

    def _lead_name(self, given: Mapping[str, Any]) -> str:
        """The first argument; or, where all broadcast together, the labelled one with most dimensions."""
        candidates = [name for name in self.takes if self.pointwise and is_labelled(given.get(name))]
        if not candidates:
            return self.positional[0].name
        return max(candidates, key=lambda name: _dimension_count(given[name]))

    def _axis_kinds(self, name: str) -> list[Any]:
        parameter = self.signature.parameters.get(name)
        return [kind for kind in kinds_of(parameter) if kind in (AXIS, AXES)] if parameter else []

    def _is_axis(self, name: str, value: Any) -> bool:
        return any(kind.fits(value) for kind in self._axis_kinds(name))

    def _run_plain(self, lead: str, args: tuple[Any, ...], keywords: dict[str, Any], checkxy: bool) -> Any:
        """Plain results. Other arguments that are Datasets, or state a unit, are still converted and checked."""
        arguments = dict(zip((parameter.name for parameter in self.positional), args, strict=False)) | keywords
        stated = [
            name
            for name, value in arguments.items()
            if name != lead and name in self.takes and is_labelled(value) and _states_something(value)
        ]
        self._require_kinds({name: arguments[name] for name in arguments if name not in stated}, strict=False)
        for parameter in self.positional:
            required = parameter.default is parameter.empty
            if required and parameter.name not in arguments and self._axis_kinds(parameter.name) and lead in arguments:
                raise QscatterError(
                    f"{self.function.__name__} needs {parameter.name}, the Axis of a plain array: "
                    f"give it, or pass {lead} as a Dataset or DataArray"
                )
        self.signature.bind(*args, **keywords)
        if stated:
            call = Call(_unlabelled(arguments[lead], lead, arguments.get("time")), None, arguments, checkxy=checkxy)
            self._take(call, stated)
        return self._checked_call(arguments)

    def _bind(self, call: Call, args: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        """Name the arguments of a labelled call, in which those that the labels imply may be left out."""
        waiting = list(args)
        arguments = {}
        for parameter in self.positional:
            if waiting and not self._left_out(parameter, waiting[0], call):
                arguments[parameter.name] = waiting.pop(0)
        if waiting or arguments.keys() & keywords.keys():
            taken = [each.name for each in self.positional if each.name not in self.implies or self._optional(each)]
            raise QscatterError(
                f"with a Dataset or DataArray, the call is {self.function.__name__}({', '.join(taken)}): "
                "give each of these once, and any other argument by its name"
            )
        return arguments | keywords

    def _optional(self, parameter: inspect.Parameter) -> bool:
        return parameter.default is not parameter.empty and not self._axis_kinds(parameter.name)

    def _left_out(self, parameter: inspect.Parameter, value: Any, call: Call) -> bool:
        """Whether `value`, which stands in the place of this parameter, is meant for a later one."""
        if parameter.name not in self.implies or self._optional(parameter):
            return False
        if self._axis_kinds(parameter.name):
            return not self._is_axis(parameter.name, value)
        implied = self.implies[parameter.name](call)
        return implied is not None and not _repeats(value, implied)

    def _imply(self, call: Call) -> None:
        for name, imply in self.implies.items():
            if name not in call.arguments:
                if (value := imply(call)) is not None:
                    call.arguments[name] = value
            elif isinstance(call.arguments[name], Axis) and call.lead.dimensions[-1].placed:
                own = call.lead.dimensions[-1].axis
                if not same_axis(call.arguments[name], own):
                    raise QscatterError(f"{name} is not the time axis of {call.lead.name} ({own}): leave it out")
        for parameter in self.positional:
            if parameter.default is parameter.empty and parameter.name not in call.arguments:
                remedy = ""
                if parameter.name in self.implies:
                    remedy = ", since the labels of its arguments do not give that"
                raise QscatterError(f"{self.function.__name__} needs {parameter.name}={remedy}")

    def _take(self, call: Call, names: Sequence[str]) -> None:
        for name in names:
            if name in self.takes and is_labelled(call.arguments[name]):
                is_lead = name == call.lead.name
                call.inputs[name] = call.lead if is_lead else as_labelled(call.arguments[name], name)
                call.arguments[name] = self.takes[name](call.inputs[name], call)
        self._require_kinds(call.arguments, strict=False)

    def _require_kinds(self, arguments: Mapping[str, Any], strict: bool) -> None:
        parameters = self.signature.parameters
        others = next((each for each in parameters.values() if each.kind is each.VAR_KEYWORD), None)
        for name, value in arguments.items():
            if parameter := parameters.get(name, others):
                require_kind(self.function.__name__, parameter, name, value, strict)

    def _checked_call(self, arguments: Mapping[str, Any]) -> Any:
        try:
            return self.function(**arguments)
        except QscatterError:
            raise
        except (TypeError, ValueError, IndexError):
            self._require_kinds(arguments, strict=True)
            raise

    def _give(self, call: Call) -> Any:
        if not isinstance(self.gives, Mapping):
            return self.gives(call.result, call)
        fields = {name: getattr(call.result, name) for name in self.gives}
        labelled = {name: self.gives[name](value, call) for name, value in fields.items() if value is not None}
        return _with_fields(call.result, labelled)


def _with_fields(result: Any, fields: Mapping[str, Any]) -> Any:
    """A named tuple may have further results as attributes, which unpacking does not show."""
    changed = result._replace(**{name: value for name, value in fields.items() if name in result._fields})
    if hasattr(result, "__dict__"):
        vars(changed).update(vars(result), **{name: fields[name] for name in fields.keys() - set(result._fields)})
    return changed


def _dimension_count(value: Any) -> int:
    return np.ndim(value.data) if isinstance(value, Dataset) else value.ndim


def _states_something(value: Any) -> bool:
    return isinstance(value, Dataset) or bool({"units", "unit"} & value.attrs.keys()) or "curve_units" in value.coords


def _unlabelled(value: Any, name: str, time: Any) -> Labelled:
    """A plain lead, whose dimensions have only their lengths, but for time."""
    array = as_labelled(np.asarray(value) if is_xarray(value) else value, name)
    if isinstance(time, Axis) and array.dimensions and array.dimensions[-1].axis.n == time.n:
        return replace(array, dimensions=[*array.dimensions[:-1], Dimension.of(time)])
    return array


def _repeats(value: Any, implied: Any) -> bool:
    """Whether an argument is the depths or angles that the labels give anyway."""
    if is_labelled(value):
        array = as_labelled(value, "an argument")
        if measures(array.unit, "m"):
            return True
        value = array.data
    numbers = as_numbers(value)
    return numbers is not None and numbers.shape == np.shape(implied) and np.allclose(numbers, implied, atol=0.02)


def labelled(
    function: Callable[Arguments, Returned],
    *,
    takes: Mapping[str, Take],
    gives: Give | Mapping[str, Give],
    implies: Mapping[str, Imply] | None = None,
    arrange: Callable[[Labelled], Labelled] = Labelled.with_time_last,
    pointwise: bool = False,
) -> Method[Arguments, Returned]:
    """The public form of a library function, with its signature and docstring.

    `arrange` puts the lead's dimensions in the function's order. `pointwise` says that all the arguments in `takes`
    broadcast together, so that any of them can lead.
    """
    declaration = _Declaration(function, takes, implies or {}, gives, arrange, pointwise)

    @functools.wraps(function)
    def method(*args: Any, **keywords: Any) -> Any:
        return declaration.run(args, keywords)

    method.__module__ = "qscatter"  # where pickle finds it
    return cast(Method[Arguments, Returned], method)
