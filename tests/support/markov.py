"""Values by a Markov chain: state probabilities carried forward step by step, sharing no code with the product."""

from collections import defaultdict


def rate(table, age, spent, per_year):
    yearly = table[min(age // per_year, len(table) - 1)][min(spent // per_year, len(table[0]) - 1)]
    return 1 - (1 - yearly) ** (1 / per_year)


def claim_value(mortality, reactivation, age, spent, end, interest, per_year):
    """Ages and times are in steps."""
    alive, total = 1.0, 0.0
    for step in range(end - age):
        total += alive * (1 + interest) ** (-step / per_year) / per_year
        dies = rate(mortality, age + step, spent + step, per_year)
        recovers = rate(reactivation, age + step, spent + step, per_year) if reactivation is not None else 0
        alive *= 1 - dies * (1 - recovers / 2) - recovers * (1 - dies / 2)
    return total


def monthly_cover(
    active_mortality, incidence, mortality, reactivation, entry, elapsed, end, benefit_end, interest, lapse=0.0
):
    """Benefits and premiums of an active life. The states are 'active' and each month spent in claim."""
    states, benefits, premiums = {"active": 1.0}, 0.0, 0.0
    for step, age in enumerate(range(12 * entry + elapsed, 12 * benefit_end)):
        discount, following = (1 + interest) ** (-step / 12), defaultdict(float)
        for state, probability in states.items():
            if state == "active" and age < 12 * end:
                premiums += probability * discount / 12
                falls, dies = (rate(table, age, elapsed + step, 12) for table in (incidence, active_mortality))
                following[0] += probability * falls * (1 - dies / 2)
                following[state] += (
                    probability
                    * (1 - falls * (1 - dies / 2) - dies * (1 - falls / 2))
                    * (1 - lapse if age + 1 < 12 * end else 1) ** (1 / 12)
                )
            elif state != "active":
                benefits += probability * discount / 12
                dies = rate(mortality, age, state, 12)
                recovers = rate(reactivation, age, state, 12) if reactivation is not None else 0
                following[min(state + 1, 48)] += probability * (
                    1 - dies * (1 - recovers / 2) - recovers * (1 - dies / 2)
                )
        states = following
    return benefits, premiums


def annual_cover(active_mortality, incidence, mortality, reactivation, entry, elapsed, end, benefit_end, interest):
    active, benefits, premiums = 1.0, 0.0, 0.0
    for step, age in enumerate(range(entry + elapsed, end)):
        falls, dies = (rate(table, age, elapsed + step, 1) for table in (incidence, active_mortality))
        ends = [claim_value(mortality, reactivation, age + each, 0, benefit_end, interest, 1) for each in (0, 1)]
        benefits += active * falls * (1 - dies / 2) * (1 + interest) ** -(step + 0.5) * (sum(ends) / 2 - 1 / 24)
        premiums += active * (1 + interest) ** -step
        active *= (1 - falls) * (1 - dies)
    return benefits, premiums
