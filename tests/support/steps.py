"""Apply steps to curves, with no files."""

import pandas as pd
from ruamel.yaml import YAML

from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state

MALE, FEMALE, UNISEX = Curve("male"), Curve("female"), Curve("unisex")


def curve(first_age, rates, **columns):
    return pd.DataFrame({"rate": list(rates), "origin": "input", **columns}, range(first_age, first_age + len(rates)))


def applied(text, table, experience=None, by_year=None, **others):
    derivation = Derivation(starting_state(table))
    steps = [DeclaredStep.parse(each) for each in YAML(typ="safe").load(text)]
    derivation.apply(steps, Inputs(experience, lambda need: others[need.name], table, by_year))
    return derivation


def rates_after(text, rates, first_age=40, **others):
    return applied(text, {MALE: curve(first_age, rates)}, **others).table[MALE]["rate"].to_dict()
