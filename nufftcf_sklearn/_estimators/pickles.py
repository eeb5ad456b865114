"""The pickled form of an estimator: built-in types and arrays only, so that classes are free to change."""

from collections.abc import Callable, Collection
from typing import Any

from .._correlation.interface import Correlation
from .._input.column_choice import ColumnChoice, read_column_choices
from .._prepare.preparation import Preparation, Removed
from .._prepare.series import Series
from .._utils.pickling import PUBLIC_CLASSES
from .._utils.types import Caption
from ..exceptions import ReadingWarning
from .fitted import Fitted

# Raise this when a stored field is added or changes its meaning, and migrate the older ones in `load_fitted`.
FORMAT = 5


def dump_attributes(estimator: Any, rebuilt: Collection[str]) -> dict[str, Any]:
    """Return the format and the estimator's attributes, less those that loading rebuilds."""
    attributes = {name: value for name, value in vars(estimator).items() if name not in rebuilt}
    return {"format": FORMAT, "attributes": attributes}


def load_attributes(estimator: Any, stored: dict[str, Any]) -> None:
    """Set the attributes that `dump_attributes` stored. A parameter that is newer than the pickle gets its default."""
    if stored["format"] > FORMAT:
        raise ValueError(
            f"This estimator was pickled in format {stored['format']}, and this release reads up to {FORMAT}: "
            "upgrade nufftcf_sklearn."
        )
    # A user's subclass may need arguments, so the defaults come from the nearest class of ours.
    ours = next(kind for kind in type(estimator).__mro__ if kind in PUBLIC_CLASSES.values())
    vars(estimator).update(vars(ours()) | stored["attributes"])


def dump_fitted(fitted: Fitted) -> dict[str, Any]:
    """Return the entries of a pickle that hold a fit."""
    correlation = fitted.correlation
    context = {
        "unit": fitted.unit,
        "preparation": fitted.preparation._asdict(),
        "removed": [removed._asdict() for removed in fitted.removed],
        "n_dropped": fitted.n_dropped,
        "columns": fitted.columns,
        "given_columns": fitted.given_columns and [choice.dump() for choice in fitted.given_columns],
        "captions": [caption._asdict() for caption in fitted.captions],
        "mixing": [(str(warning), warning.fix) for warning in fitted.mixing],
    }
    series = [one.dump() for one in correlation.series] if correlation.n_objects == 1 else []
    return {"fitted": correlation.dump() | {"series": series}, "context": context}


def load_fitted(stored: dict[str, Any], load: Callable[[list[Series], dict[str, Any]], Correlation]) -> Fitted:
    """Rebuild a fit, given the function that rebuilds its kind of correlation."""
    series = [Series.load(fields) for fields in stored["fitted"]["series"]]
    context = stored["context"]
    if stored["format"] < 2:  # It knew no preparation but the weights, and no columns.
        context = context | {
            "preparation": {"weights": context["weights"]},
            "removed": [{}] * len(series),
            "columns": [],
        }
    if stored["format"] < 3:
        context = context | {"given_columns": stored["attributes"].get("columns"), "captions": [{}] * len(series)}
    if stored["format"] < 4:  # It kept no warnings, and a pool no captions.
        blank: dict[str, Any] = {"removed": [{}] * len(series), "captions": [{}] * len(series)}
        context = context | {"mixing": []} | ({} if context["removed"] else blank)
    choices = context["given_columns"]
    if stored["format"] < 5:  # It kept the parameter alone, and no schema.
        choices = choices and [choice.dump() for choice in read_column_choices(choices, len(series))]
    return Fitted(
        correlation=load(series, stored["fitted"]),
        unit=context["unit"],
        preparation=Preparation(**context["preparation"]),
        removed=[Removed(**fields) for fields in context["removed"]],
        n_dropped=context["n_dropped"],
        columns=context["columns"],
        given_columns=choices and list(map(ColumnChoice.load, choices)),
        captions=[Caption(**fields) for fields in context["captions"]],
        mixing=tuple(ReadingWarning(text, fix=fix) for text, fix in context["mixing"]),
    )
