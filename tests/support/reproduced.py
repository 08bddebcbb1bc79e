"""Every printed figure beside the product's own. The tests hold each to its tolerance; `make reproduced` lists them."""

import shutil
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from support import OUTSIDE, REPOSITORY
from support.studies import derive, derive_text
from support.valuing import as_curves, priced, valued
from tafelwerk.actuarial.rounding import difference
from tafelwerk.recipe.curves import Curve, as_array, split_curves
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.study_file import BUNDLED
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables

PAGE = REPOSITORY / "docs" / "reproduced.md"
EXAMPLES = REPOSITORY / "docs" / "examples"
DAV_2004_R = EXAMPLES / "dav2004r.yaml"


@dataclass
class Figures:
    name: str
    own: object
    printed: object
    cells: int
    """How many there must be."""
    tolerance: float
    inputs: str
    is_relative: bool = False
    comes_out: bool = True

    def deviations(self):
        own, printed = (np.asarray(each, dtype=float).ravel() for each in (self.own, self.printed))
        own, printed = own[~np.isnan(printed)], printed[~np.isnan(printed)]
        return np.abs(own / printed - 1 if self.is_relative else difference(own, printed))

    def line(self):
        largest = self.deviations().max()
        spell = (
            (lambda value: f"{100 * value:.2g} %")
            if self.is_relative
            else (lambda value: f"{value:.2g}" if value else "exact")
        )
        found = spell(largest) + ("" if self.comes_out else ": **missed**")
        return f"| {self.name} | {len(self.deviations()):,} | {found} | {spell(self.tolerance)} | {self.inputs} |"


def printed(name):
    return pd.read_csv(REPOSITORY / "tests" / "printed" / f"{name}.csv")


def beside(derived, table, file, order, where="age >= 0"):
    theirs = pd.read_csv(BUNDLED / derived.plan.study.name / f"{file}.csv").dropna(subset=order)
    keys = [axis for axis in ("sex", "age", "duration") if axis in theirs]
    own = derived.table(table)
    own = own if "duration" in keys else own.drop_duplicates(keys, keep="last")
    cells = theirs.merge(own, "left", keys, suffixes=("_printed", "")).query(where)
    return cells[order], cells[f"{order}_printed"]


def dav2008t(bundled):
    study = bundled("dav2008t")

    def rates(order, where="age >= 0"):
        return beside(study, "mortality", "printed_rates", order, where)

    yield Figures(
        "Graduated rates", *rates("second_order", "origin == 'whittaker_henderson'"), 106, 0, "Exposure and deaths"
    )
    yield Figures("Logistic tail", *rates("second_order", "origin == 'logistic'"), 52, 1e-6, "Its four parameters")
    yield Figures("First order", *rates("first_order"), 244, 0, "The population table in 84 cells; the margins")
    loading = study.step("mortality", "loading")["curves"][0]["fitted"]["fluctuation"]
    yield Figures("Fluctuation loading in percent", 100 * loading, 7.4, 1, 0.05, "Size and ages of the model portfolio")
    levels, given = 100 * study.release.frame("analysis_safety")["safety_level"], "The loading of 7.4 %"
    yield Figures(
        "Safety levels by age band in percent, Tabelle 10", levels[:4], [76, 78, 90, 98], 4, 0.5, given, comes_out=False
    )
    yield Figures("Safety level over all ages in percent", levels[4], 99.3, 1, 0.05, given)
    for file, column, name, count in (
        ("net_premiums", "premium", "Net premiums", 160),
        ("net_reserves", "reserve", "Net reserves", 40),
    ):
        rows = printed(f"dav2008t_{file}")
        own = [
            valued(study, each, 0.0225, None if table == "dav2008t" else table, benefit=1000)
            for table, each in rows.groupby("table")
        ]
        yield Figures(
            f"{name} per 1,000",
            pd.concat(own)[column][rows.index],
            rows[f"{column}_per_1000"],
            count,
            0.005,
            "DAV 1994 T in half of them",
        )


OLD_PREMIUMS = {
    (20, "male"): (18.1212, 25.3628, 36.9463),
    (20, "female"): (19.8083, 29.3881, 43.4955),
    (40, "male"): (24.3898, 44.2485, 76.0555),
    (40, "female"): (35.2452, 60.8231, 98.5374),
}


def disability_values(study, rows, interest, basis=None):
    active = valued(study, rows, interest, basis, product="disability", benefit=1)
    claims = valued(study, rows, interest, basis, product="disability", benefit=1, claim_duration=1)
    return pd.DataFrame(
        {"annuity": claims["benefit_value"], "prospective": active["benefit_value"], "premium": active["premium"]}
    )


def dav1997(bundled):
    study = bundled("dav1997")
    for table, tariff in (("incidence", "BUZmB"), ("incidence_waiver", "BUZoB"), ("incidence_standalone", "BV")):
        cells = beside(study, table, "printed_incidence", "second_order", f"tariff == '{tariff}' and age < 70")
        yield Figures(f"Incidence {tariff}, second order", *cells, 110, 1.5e-6, "Insured and claimed annuities")
    cells = beside(study, "incidence", "printed_incidence", "first_order", "tariff == 'BUZmB'")
    yield Figures("Incidence BUZmB, first order", *cells, 112, 1e-6, "The model portfolio; the margin")
    coefficients = [use["fitted"]["coefficients"] for use in study.step("incidence", "gompertz")["curves"]]
    theirs = [[-17.96181, 0.35488, -0.00189], [-11.45193, 0.14520, -0.00023]]
    yield Figures(
        "Gompertz coefficients", coefficients, theirs, 6, 5e-6, "Insured and claimed annuities", comes_out=False
    )
    parts = [use["fitted"] for use in study.step("incidence", "loading")["curves"]]
    own = [[each["fluctuation"] * each["expected_events"] / 1.6448536, each["expected_events"]] for each in parts]
    name = "Model portfolio in 2.3.1: √Var(T) and expected claims"
    yield Figures(name, own, [[21.29, 458.98], [14.48, 210.79]], 4, 0.005, "The model portfolio", comes_out=False)
    own = [100 * each["fluctuation"] for each in parts]
    yield Figures("Fluctuation loadings in percent", own, [7.6, 11.3], 2, 0.05, "The model portfolio")
    bands = "Graduated five-year bands; the loadings"
    yield Figures(
        "Reactivation, first order",
        *beside(study, "reactivation", "printed_reactivation", "first_order"),
        630,
        1e-6,
        bands,
    )
    cells = beside(
        study,
        "disabled_mortality",
        "printed_disabled_mortality",
        "first_order",
        "origin != 'override' and (age != 56 or duration != 5)",
    )
    yield Figures(
        "Mortality of the disabled, first order",
        *cells,
        628,
        1e-6,
        f"{bands}. Two misprinted cells are set by an override and not counted",
    )
    rows = printed("dav1997_present_values")
    theirs = rows[["disabled_annuity", "prospective_benefit", "net_premium"]]
    yield Figures(
        "Present values and premiums, annual",
        disability_values(study, rows, 0.04),
        theirs,
        162,
        6e-5,
        "The official first order (see below)",
    )
    rows = printed("dav1997_values_at_3_5_percent")
    own, theirs = disability_values(study, rows, 0.035)[["prospective", "premium"]], rows.iloc[:, 3:]
    yield Figures("The same at 3.5 %, Tabellen 15-18", own, theirs, 108, 6e-5, "The official first order")
    rows = printed("dav1997_reserves_old_premium")
    agreed = [OLD_PREMIUMS[row.entry_age, row.sex][(row.end_age - 55) // 5] for row in rows.itertuples()]
    own = valued(study, rows, 0.04, product="disability", benefit=1000, premium=agreed)["reserve"]
    yield Figures(
        "Reserves on the old premium",
        own,
        rows["reserve_dav1997"],
        372,
        0.01,
        "The official first order; the 12 old premiums, which are not printed and were fitted to these reserves",
    )


def dav2021(bundled):
    study, given = bundled("dav2021"), "The second order; the parts of the loading"
    for table, name, count in (
        ("incidence", "Incidence", 112),
        ("reactivation", "Reactivation", 1030),
        ("disabled_mortality", "Mortality of the disabled", 642),
    ):
        yield Figures(
            f"{name}, first order",
            *beside(study, table, f"printed_{table}", "first_order", "age < 71"),
            count,
            0,
            given,
        )
    cells = [
        beside(study, "active_mortality", "printed_active_mortality", order, "age < 71")
        for order in ("second_order", "first_order")
    ]
    yield Figures(
        "Active mortality, both orders",
        *zip(*cells, strict=True),
        224,
        0,
        "The factors on DAV 2008 T; the parts of the loading",
    )
    cells = beside(study, "reactivation_6plus", "printed_reactivation_6plus", "first_order", "age < 71")
    yield Figures("Reactivation 6+, first order", *cells, 102, 1e-6, given)

    rows = printed("dav2021_present_values").eval("net_premium = net_premium_per_1000")
    old, new = rows[rows["table"] == "dav1997"], rows[rows["table"] == "dav2021"]
    own = disability_values(bundled("dav1997"), old, 0.0025, "monthly") * [1, 1, 1000]
    yield Figures(
        "Present values and premiums on DAV 1997 I, monthly",
        own,
        old[["disabled_annuity", "prospective_benefit", "net_premium"]],
        162,
        0.005,
        "The official first order (see below)",
    )
    own, misprint = (
        disability_values(study, new, 0.0025),
        new.eval("sex == 'female' and entry_age == 45 and end_age == 65"),
    )
    yield Figures(
        "Disabled annuities",
        own["annuity"],
        new["disabled_annuity"].mask(misprint),
        53,
        0.005,
        "None. The misprint 15.53 for 14.53 is not counted",
    )
    own, upward = disability_values(study, new, 0.0025, "as_printed"), "Active mortality loaded upward (see below)"
    yield Figures("Prospective values", own["prospective"], new["prospective_benefit"], 54, 0.005, upward)
    yield Figures("Net premiums per 1,000", 1000 * own["premium"], new["net_premium"], 54, 0.005, upward)
    yield from dav2021_from_formulas(study)
    rows = printed("dav2021_six_plus_annuities")
    yield Figures(
        "Annuities under 10+ and 6+",
        six_plus_annuities(study, rows),
        rows.iloc[:, 1:],
        27,
        0.002,
        "The second order; the factor that lowers 6+",
    )


def after_steps(start, *steps):
    derivation = Derivation(starting_state(start, "input"))
    derivation.apply(list(map(DeclaredStep.parse, steps)), Inputs(None, lambda need: {}, start))
    return derivation


def dav2021_from_formulas(study):
    aggregate = {Curve("male"): pd.DataFrame({"rate": np.geomspace(0.002, 0.05, 56)}, range(15, 71))}
    groups = (
        after_steps(aggregate, {"risk_group": {"group": group, "age": 15, "high_share": 0.6, "ratio": 3}}).table
        for group in ("high", "low")
    )
    own = [1000 * each[Curve("male")]["rate"][[15, 70]] for each in groups]
    yield Figures(
        "Two risk groups per mille, Tabelle 3",
        own,
        [[2.73, 83.43], [0.91, 27.81]],
        4,
        0.005,
        "The example's assumptions",
    )
    official = split_curves(study.table("incidence").rename(columns={"second_order": "rate"}))
    young = {"male": [-7.692160, 0.149741, -0.003920], "female": [-9.044000, 0.206420, -0.004240]}
    old = {"male": [-4.616481, -0.105319, 0.001827], "female": [-0.704584, -0.239458, 0.003002]}
    steps = [{"gompertz": {"coefficients": each, "ages": ages}} for each, ages in ((young, [15, 19]), (old, [58, 70]))]
    tails, ages = (
        after_steps(official, *steps, {"late_claims": {"factor": 1.02}}).table,
        [*range(15, 20), *range(58, 71)],
    )
    own, theirs = ([frame["rate"][ages] for frame in table.values()] for table in (tails, official))
    yield Figures(
        "Tails of incidence", own, theirs, 36, 0.0021, "The printed coefficients, which have six decimals", True
    )


def arrays(derived, table, order, birth_year=None):
    curves = split_curves(derived.table(table).rename(columns={order: "rate"}))
    return [as_array(curves, sex, table, birth_year) for sex in ("male", "female")]


def six_plus_annuities(study, rows):
    def mixed(table):
        male, female = arrays(study, table, "second_order")
        return 0.6 * male + 0.4 * female

    lowered = mixed("reactivation_6plus")
    pooled = lowered.copy()
    pooled[:, -1] /= np.interp(range(len(pooled)), [20, 30], [0.35, 0.9])
    roles = {"mortality": "active_mortality", "incidence": "incidence", "disabled_mortality": "disabled_mortality"}
    shared = {role: as_curves(mixed(table)) for role, table in roles.items()}
    basis = Basis(**roles, reactivation="reactivation", convention="monthly")
    claims = {"entry_age": rows["disablement_age"], "end_age": 67, "product": "disability", "claim_duration": 1}
    return np.transpose(
        [
            priced(
                Tables("mixed", basis, shared | {"reactivation": as_curves(each)}), claims, benefit=12, interest=0.009
            )["benefit_value"]
            for each in (mixed("reactivation"), pooled, lowered)
        ]
    )


def control(study, valuation, men=50, column="reserve_by_sex"):
    """A column of a control calculation, for the sub-portfolio that starts with so many percent of men."""
    rows = study.release.frame(f"valuation_{valuation}")
    return rows[rows["sub_portfolio"] == f"{men} %"][column].reset_index(drop=True)


def unisex(bundled):
    study, rows = bundled("unisex"), printed("unisex_term_reserves")
    controls = derive(EXAMPLES / "unisex_control.yaml", study.plan.workspace.root)
    contracts = rows[["elapsed"]].assign(product="term", entry_age=25, end_age=65, benefit=100_000)
    own = {sex: valued(study, contracts, 0.0175, "by_sex", sex=sex)["reserve"] for sex in ("male", "female")}
    own |= {
        "control_constant_mix": control(controls, "constant"),
        "unisex_constant_mix": control(controls, "constant", column="unisex_reserve"),
        "control_demixed": control(controls, "demixed"),
        "unisex_minus_control_60": -control(controls, "constant", 60, "shortfall"),
        "control_75": control(controls, "constant", 75),
        "control_100": control(controls, "constant", 100),
        "control_lapse_1": control(controls, "lapse_1"),
        "control_lapse_2_5": control(controls, "lapse_2_5"),
    }
    theirs = rows.drop(columns="elapsed")
    yield Figures(
        "Term reserves",
        pd.DataFrame(own)[list(theirs)],
        theirs,
        130,
        0.7,
        "A base lapse of 5 %; the mix moved by the next age's mortality, as in the paper "
        "([study](examples/unisex_control.yaml))",
    )


def dav2004r(folder):
    """The study of the manual, on the copy of DAV 2004 R among the third-party data."""
    files = {
        path.name: path.read_bytes() for path in (*OUTSIDE.glob("dav2004r_*.csv"), EXAMPLES / "dav2004r_contracts.csv")
    }
    study = derive_text(folder, DAV_2004_R.read_text("utf-8").partition("name: dav2004r\n")[2], files)
    rows = printed("unisex_annuity_reserves")
    contracts = rows[["elapsed"]].assign(
        product="deferred_annuity", entry_age=35, end_age=65, benefit=1000, birth_year=1978
    )

    own = {sex: valued(study, contracts, 0.0175, "by_sex", sex=sex)["reserve"] for sex in ("male", "female")}
    own |= {
        "mean_of_sexes": (own["male"] + own["female"]) / 2,
        "unisex_base_and_trend_mixed": valued(study, contracts, 0.0175, "mixed_apart", sex="unisex")["reserve"],
        "unisex_constant_mix": control(study, "control_demixed", column="unisex_reserve"),
        "control_demixed": control(study, "control_demixed"),
        "unisex_demixed": control(study, "control", column="unisex_reserve"),
        **{f"control_{men}": control(study, "control", men) for men in (40, 25, 0)},
        "control_lapse_1": control(study, "lapse_1"),
        "control_lapse_2_5": control(study, "lapse_2_5"),
    }
    theirs = rows.drop(columns="elapsed")
    yield Figures(
        "Unisex annuity reserves", pd.DataFrame(own)[list(theirs)], theirs, 170, 0.7, "DAV 2004 R; a base lapse of 5 %"
    )
    yield from unisex_shares(split_curves(study.table("by_sex").rename(columns={"second_order": "rate"})))
    cohorts = pd.read_csv(BUNDLED / "care" / "active_mortality_cohorts.csv").query("age < 104")
    cells = cohorts.merge(study.table("care_active_mortality"), "left", ["birth_year", "sex", "age"])
    yield Figures(
        "Care: active mortality by birth year",
        cells["first_order_y"],
        cells["first_order_x"],
        256,
        1e-7,
        "DAV 2004 R; the factor 0.7776, which is not printed",
    )


def unisex_shares(table):
    """The paper names only the differences between the sexes; the women's rates are those of its other sections."""

    def share(start, lapse, lump_sum=None):
        mix = {"male_share": start, "moving_from": 35, "lapse": {"men": 0.05 + lapse, "women": 0.05, "until_age": 60}}
        mix |= {"lump_sum": {"age": 60, "men": 0.3 + lump_sum, "women": 0.3}} if lump_sum else {}
        return 100 * after_steps(table, {"mix": mix}).records[0]["curves"][-1]["fitted"]["male_share_at"]["60"]

    mix = {"male_share": 0.43, "moving_from": 60, "lump_sum": {"age": 60, "men": 0.6, "women": 0.3}}
    own = 100 * after_steps(table, {"mix": mix}).records[0]["curves"][-1]["fitted"]["male_share_at"]["60"]
    yield Figures("Share of men after the lump sum in percent, 7.5", own, 30, 1, 0.5, "None")
    own, given = [share(0.5, 0.01), share(0.4, 0.02)], "DAV 2004 R; a base lapse of 5 %"
    yield Figures("Shares of men at 60 in percent, 7.6", own, [43, 28], 2, 0.5, given)
    own, name = [share(0.5, 0.01, 0.05), share(0.4, 0.02, 0.1)], "The same after the lump sum"
    yield Figures(name, own, [36, 16], 2, 0.5, "As above; 30 % of women take it (see below)", comes_out=False)


def examples(folder):
    """The studies of the manual, on the copies among the third-party data."""
    shutil.copytree(BUNDLED / "dav2008t", folder / "studies/dav2008t")
    beside_the_data = shutil.copytree(EXAMPLES, folder / "docs/examples")
    for path in OUTSIDE.glob("*.csv"):
        shutil.copy(path, beside_the_data)

    def derived(name):
        return derive(beside_the_data / f"{name}.yaml", folder / "workspace")

    joins = [use["fitted"] for use in derived("dav2008t_population").step("mortality", "splice")["curves"]]
    own = [[each["first_own_age"], each["last_own_age"]] for each in joins]
    given = "The population's files; the ranges searched ([study](examples/dav2008t_population.yaml))"
    yield Figures("DAV 2008 T's splice ages", own, [[21, 71], [18, 72]], 4, 0, given)
    study, theirs = derived("dav2008t_smokers"), pd.read_csv(OUTSIDE / "dav2008t_smokers.csv").query("age <= 120")
    cells = {name: theirs.merge(study.table(f"{name}s"), "left", ["sex", "age"]) for name in ("nonsmoker", "smoker")}
    for order, number, tolerance, given in (
        (
            "second",
            2,
            1e-6,
            "The non-smokers' factors and the smokers' ratios ([study](examples/dav2008t_smokers.yaml))",
        ),
        ("first", 1, 0, "Its printed second order"),
    ):
        own, official = zip(
            *((each[f"{order}_order"], each[f"{name}_{number}"]) for name, each in cells.items()), strict=True
        )
        yield Figures(f"DAV 2008 T R/NR, {order} order", own, official, 484, tolerance, given)
    cells = derived("austria").rates.merge(
        pd.read_csv(OUTSIDE / "austria_insured_2012_16_table.csv"), on=["sex", "age"]
    )
    given = "Exposure and deaths ([study](examples/austria.yaml))"
    yield Figures(
        "Austrian insured lives 2012-16, to 75", cells["second_order"], cells["published"], 228, 2e-6, given, True
    )


SECTIONS = {"DAV 2008 T": dav2008t, "DAV 1997 I": dav1997, "DAV 2021 I": dav2021, "Unisex reserving": unisex}
INTRODUCTION = """# Reproduced figures

Each figure that the DAV's papers print, beside the product's own. `make reproduced` writes this page, and the tests
hold every row to its tolerance. Rates are read from the releases of the bundled studies; premiums and reserves come
from `tafelwerk value`. The last column says what is taken as given rather than derived.
"""
CONCLUSION = """
## Values on DAV 1997 I

The bases `annual` and `monthly` of `dav1997` hold the official rates as printed. The paper prints the inputs of those
rates rounded, so the derived rates differ in the seventh decimal. On them (`--basis derived`) the three rows marked
above would just miss their tolerances, at 6.3e-05, 0.017 and 0.0056.

## Values on DAV 2021 I

The paper's prospective values and premiums come out only if active mortality is loaded upward, to 1.32 times the second
order. The basis `as_printed` of `dav2021` holds that table. The default basis holds the official one, loaded downward
to 0.72, whose values differ by up to 0.16 %.

## What does not come out

The rows marked as missed lie further from the paper than its rounding allows.

- DAV 2008 T's safety level at ages 40 to 49 comes to 89.47 %, where 90 % is printed. The other three round as printed.
- DAV 1997 I's Gompertz coefficients and the sums of its model portfolio differ in the last printed digit. The paper
  prints its annuities and lives rounded, which may be why.
- The unisex paper has men take the lump sum 5 and 10 points more often than women, and gives no level in 7.6. At the
  30 % of 7.5, the share of men falls far less than printed. Both figures would need about 80 %.

## What cannot be checked

- The other columns of DAV 1997 I's Tabellen 15-18 need tables of 1986 and 1990 that are not available. Its factors for
  women need exposures that it does not print.
- The pool behind DAV 2021 I is not public. The steps up to the second order are tested on a
  [simulated pool](performance.md#recovery-of-known-rates).
- The paper on DAV 2021 I does not print the cost rates behind its reactivation deduction of 1.96 %.
- DAV 2008 P and the tables of VerBAV 5/1992 are not available, so the care guideline's top-up factors cannot be
  compared. The care formulas are tested against a Markov chain instead.
"""


def section(title, figures):
    header = ["| Figures | Cells | Largest deviation | Tolerance | Inputs |", "|---|--:|--:|--:|---|"]
    return "\n".join([f"\n## {title}\n", *header, *(each.line() for each in figures), ""])


def main():
    if not OUTSIDE.is_dir():
        sys.exit(f"The page needs a copy of DAV 2004 R in {OUTSIDE}; see {DAV_2004_R}")
    with TemporaryDirectory() as scratch:
        bundled = cache(lambda name: derive(name, Path(scratch)))
        sections = [section(title, figures(bundled)) for title, figures in SECTIONS.items()]
        sections.append(section("With a copy of DAV 2004 R", dav2004r(Path(scratch, "own"))))
        sections.append(section("With copies of other data", examples(Path(scratch, "examples"))))
    PAGE.write_text("".join([INTRODUCTION, *sections, CONCLUSION]), "utf-8", newline="\n")


if __name__ == "__main__":
    main()
