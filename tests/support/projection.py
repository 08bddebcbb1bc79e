"""Contracts valued by projecting their cash flows forward, month by month. It shares no code with the product.

A table is a list by age of lists by duration. Ages and times are in months throughout.
"""

from collections import defaultdict

END_OF_LIFE = 12 * 131


class Projection:
    def __init__(self, contract, basis, tables):
        self.contract, self.basis, self.tables = contract, basis, tables
        self.step = 1 if basis["convention"] == "monthly" else 12
        self.product, self.entry = contract["product"], 12 * contract["entry_age"]
        self.end = self.in_months("end_age", END_OF_LIFE)
        for_life = self.product in ("care", "deferred_annuity")
        self.benefit_end = self.in_months("benefit_end_age", END_OF_LIFE if for_life else self.end)
        self.premium_end = self.in_months("premium_end_age", self.end)
        self.lapse = 1 - (1 - basis.get("lapse", {}).get(contract["sex"], 0)) ** (self.step / 12)

    def in_months(self, key, default):
        return default if self.contract.get(key) is None else 12 * self.contract[key]

    def rate(self, role, age, spent):
        if role is None:
            return 0.0
        table = self.tables[role]
        if age // 12 >= len(table):
            return 1.0
        return 1 - (1 - table[age // 12][min(spent // 12, len(table[0]) - 1)]) ** (self.step / 12)

    def discount(self, months):
        return (1 + self.contract["interest"]) ** (-months / 12)

    def layers(self):
        """The share of the benefit, and the tables of incidence, mortality and reactivation."""
        if self.product == "disability":
            return [(1.0, "incidence", "disabled_mortality", "reactivation")]
        care = self.basis["care"]
        pays = [care["factor"]] if "factor" in care else [level["pays"] for level in care["levels"]]
        return [
            (share - below, f"care_incidence_{number}", f"care_mortality_{number}", None)
            for number, (share, below) in enumerate(zip(pays, [0, *pays], strict=False), 1)
        ]

    def annuity(self, layer, age, spent):
        in_claim, total = 1.0, 0.0
        for month in range(0, self.benefit_end - age, self.step):
            total += in_claim * self.discount(month) * self.step / 12
            for role in layer[2:]:
                in_claim *= 1 - self.rate(role, age + month, spent + month)
        return total

    def payers(self, now):
        """Month by month: the age, the share in force and not in claim, and the share that lapses after the step."""
        falls = self.layers()[0][1] if self.product in ("disability", "care") else None
        in_force = 1.0
        for age in range(now, self.benefit_end if self.product == "deferred_annuity" else self.end, self.step):
            if age >= self.end and "annuitant_mortality" in self.tables:
                dies = self.rate("annuitant_mortality", age, age - self.end)
            else:
                dies = self.rate("mortality", age, age - self.entry)
            survivors = in_force * (1 - dies) * (1 - self.rate(falls, age, age - self.entry))
            lapsing = survivors * self.lapse if age + self.step < self.premium_end else 0.0
            yield age, in_force, dies, lapsing, survivors - lapsing
            in_force = survivors - lapsing

    def premiums(self, now):
        due = [(age, share) for age, share, *_ in self.payers(now) if age < self.premium_end]
        return sum(share * self.discount(age - now) * self.step / 12 for age, share in due)

    def prospect(self, layer, now, may_lapse):
        """Of a layer's annuity, for a life that does not draw it yet."""
        waiting, claims, total = 1.0, defaultdict(float), 0.0
        lapsing = {age: share for age, _, _, share, _ in self.payers(now)} if may_lapse else {}
        for age in range(now, self.benefit_end, self.step):
            total += sum(claims.values()) * self.discount(age - now) / 12
            following = defaultdict(float)
            for spent, share in claims.items():
                for role in layer[2:]:
                    share *= 1 - self.rate(role, age, spent)
                following[min(spent + 1, 36)] += share
            if age < self.end:
                falls, dies = (self.rate(role, age, age - self.entry) for role in (layer[1], "mortality"))
                new = waiting * falls * (1 - dies / 2)
                if self.step == 1:
                    following[0] += new
                elif new:
                    mean = (self.annuity(layer, age, 0) + self.annuity(layer, age + 12, 0)) / 2
                    total += new * self.discount(age + 6 - now) * (mean - 1 / 24)
                waiting = waiting * (1 - falls) * (1 - dies) - lapsing.get(age, 0.0)
            claims = following
        return total

    def benefits(self, now):
        if self.product in ("disability", "care"):
            return sum(layer[0] * self.prospect(layer, now, True) for layer in self.layers())
        total, left = 0.0, 1.0
        for age, share, dies, _, staying in self.payers(now):
            if self.product != "deferred_annuity":
                total += share * dies * self.discount(age + self.step - now)
            elif age >= self.end:
                total += share * self.discount(age - now) * self.step / 12
            left = staying
        at_maturity = left * self.discount(self.end - now) if self.product == "endowment" else 0
        return total + at_maturity

    def benefits_in_claim(self, now):
        spent = self.contract["claim_months"] // self.step * self.step
        level, care = self.contract.get("care_level") or 1, self.basis.get("care", {})
        if self.product == "care" and "factor" in care:
            pays, (layer,) = care["levels"][level - 1]["pays"], self.layers()
            return pays * self.annuity(layer, now, spent) + (1 - pays) * self.prospect(layer, now, False)
        return sum(
            layer[0] * (self.annuity(layer, now, spent) if number < level else self.prospect(layer, now, False))
            for number, layer in enumerate(self.layers())
        )

    def surrendered(self, now):
        """On each lapse, a share of the reserve that the contract would have on a basis without lapses."""
        lapses = [(age + self.step, share) for age, _, _, share, _ in self.payers(now) if share]
        if not (self.basis.get("surrender") and lapses):
            return 0.0
        kept = Projection(self.contract, self.basis | {"lapse": {}}, self.tables)
        premium = kept.benefits(self.entry) / (
            kept.premiums(self.entry) - self.basis.get("zillmer", 0) * self.years()[1]
        )
        reserves = [max(kept.benefits(age) - premium * kept.premiums(age), 0) for age, _ in lapses]
        return self.basis["surrender"] * sum(
            share * self.discount(age - now) * reserve for (age, share), reserve in zip(lapses, reserves, strict=True)
        )

    def in_force(self, now):
        active = sum(
            share * self.discount(age - now) * self.step / 12 for age, share, *_ in self.payers(now) if age < self.end
        )
        return active + (0 if self.product in ("term", "endowment") else self.benefits(now))

    def years(self):
        paying = min(self.premium_end // 12, len(self.tables["mortality"])) - self.contract["entry_age"]
        return paying, min(paying, self.basis.get("zillmer_years", 999))

    def values(self):
        contract, now = self.contract, self.entry + round(12 * self.contract["elapsed"])
        (paying, years), premium, benefit = self.years(), contract.get("premium"), contract["benefit"]
        at_entry = self.benefits(self.entry) + self.surrendered(self.entry)
        if premium is None:
            worth = self.premiums(self.entry) - self.basis.get("zillmer", 0) * years
            premium = benefit * at_entry / worth if years else 0.0
        is_claiming = contract.get("claim_months") is not None
        benefits = benefit * (
            self.benefits_in_claim(now) if is_claiming else self.benefits(now) + self.surrendered(now)
        )
        due = 0.0 if is_claiming else self.premiums(now)
        found = {"benefit_value": benefits, "premium": premium, "reserve": benefits - premium * due}
        if costs := self.basis.get("costs"):
            left = (1 - costs["collection"]) * self.premiums(self.entry) - costs["acquisition"] * paying
            gross = benefit * (at_entry + costs["administration"] * self.in_force(self.entry)) / left if paying else 0.0
            to_come = costs["administration"] * (benefits if is_claiming else benefit * self.in_force(now))
            found |= {
                "gross_premium": gross,
                "gross_reserve": benefits + to_come - (1 - costs["collection"]) * gross * due,
            }
        return found
