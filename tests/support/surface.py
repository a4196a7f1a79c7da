"""What DatumFit offers to programs and saved models, as JSON values."""

import argparse
import dataclasses
import inspect
from enum import Enum
from unittest import mock

import pytest
from qgis.core import QgsProcessingParameterDefinition, QgsVectorLayer

from datumfit import load, solver
from datumfit.cli import main
from support.jobs import SITE, define, estimate, run
from support.layers import EXAMPLES, point_layer


def arguments_of(function):
    return [
        {
            "name": p.name,
            "kind": p.kind.name,
            "default": "required" if p.default is p.empty else repr(p.default),
        }
        for p in inspect.signature(function).parameters.values()
    ]


def members_of(thing, names):
    members = {n: inspect.getattr_static(thing, n) for n in sorted(names) if not n.startswith("_")}
    return {
        n: {"arguments": arguments_of(member)} if inspect.isfunction(member) else {}
        for n, member in members.items()
    }


def load_surface():
    saved = load(define(TX=1))
    return {"arguments": arguments_of(load), "members": members_of(saved, dir(saved))}


def python_surface():
    found = {}
    for name in solver.__all__:
        thing = getattr(solver, name)
        if inspect.isfunction(thing):
            found[name] = {"arguments": arguments_of(thing)}
        elif issubclass(thing, Enum):
            found[name] = {"options": [[member.name, member.value] for member in thing]}
        else:
            found[name] = {}
        if inspect.isclass(thing):
            own = solver.fit(SITE, SITE) if thing is solver.Fit else thing
            found[name]["members"] = members_of(own, {*vars(thing), *vars(own)})
        if dataclasses.is_dataclass(thing):
            found[name]["arguments"] = arguments_of(thing)
    return found


def command_surface():
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse,
        pytest.raises(SystemExit),
    ):
        parse.side_effect = SystemExit
        main([])
    (verbs,) = parse.call_args[0][0]._subparsers._group_actions
    return {
        verb: {
            "positional": [a.dest for a in parser._actions if not a.option_strings],
            "inputs": {
                name: {
                    "default": "required" if action.required else repr(action.default),
                    "values": action.nargs,
                    "options": list(action.choices or ()),
                }
                for action in parser._actions
                for name in action.option_strings or [action.dest]
            },
        }
        for verb, parser in verbs.choices.items()
    }


def algorithm_surface(provider):
    optional = QgsProcessingParameterDefinition.Flag.FlagOptional
    return {
        algorithm.id(): {
            "inputs": {
                p.name(): {
                    "type": p.type(),
                    # The modeler calls a model invalid that lacks an input not marked optional.
                    "optional": bool(p.flags() & optional),
                    "default": repr(p.defaultValue() or None),
                    "options": p.options() if p.type() == "enum" else [],
                }
                for p in algorithm.parameterDefinitions()
            },
            "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
        }
        for algorithm in provider.algorithms()
    }


def field_surface():
    sides = [QgsVectorLayer(str(EXAMPLES / f"stuttgart_{n}.vrt")) for n in ("source", "target")]
    local = estimate(point_layer(SITE), point_layer(SITE * (1, 1.001, 1)))
    temporary = {"OUTPUT": "TEMPORARY_OUTPUT"}
    layers = {
        "geocentric residuals": estimate(*sides)["RESIDUALS"],
        "residuals": local["RESIDUALS"],
        "predicterror": run(
            "datumfit:predicterror",
            INPUT=point_layer(SITE),
            PARAMETERS=local["PARAMETERS"],
            **temporary,
        )["OUTPUT"],
        "importpoints": run(
            "datumfit:importpoints", INPUT=str(EXAMPLES / "stuttgart.csv"), **temporary
        )["OUTPUT"],
    }
    return {
        name: {field.name(): field.typeName() for field in layer.fields()}
        for name, layer in layers.items()
    }


def surface(provider):
    return {
        "python": python_surface(),
        "load": load_surface(),
        "command": command_surface(),
        "algorithms": algorithm_surface(provider),
        "fields": field_surface(),
    }
