"""A small portfolio as an insurer has it: three year-ends, their exits and their claims."""

EXTRACT = "id,sex,birth_date,entry_date,amount\n"
EXITS = "id,exit_date,exit_reason\n"
CLAIMS = "id,event_date,report_date,status,end_date,end_reason,waiting_months\n"
RECORDS = "id,sex,birth_date,entry_date,exit_date,exit_reason,amount\n"


def contract(number, amount=1000, entered="2010-01-01"):
    """Born on New Year's Day, so that a calendar year is exactly 1."""
    return f"{number},m,1970-01-01,{entered},{amount}\n"


def year_ends(*listed, folder="extracts", header=EXTRACT):
    """From 2020 on. Each extract is its rows, or the ids of its contracts."""
    return {
        f"{folder}/{year}-12-31.csv": header + (rows if isinstance(rows, str) else "".join(map(contract, rows)))
        for year, rows in enumerate(listed, 2020)
    }


PORTFOLIO = year_ends([1, 2, 3, 4], [1, 2, 4], [1, 4]) | {
    "exits.csv": EXITS + "3,2021-07-01,death\n2,2022-04-01,lapse\n",
    "claims.csv": CLAIMS
    + "1,2021-03-01,2021-05-01,accepted,2022-03-01,reactivation,3\n"
    + "2,2021-02-01,2021-03-01,declined,,,\n4,2022-10-01,2023-01-05,open,,,\n",
}
WINDOW = "window: {from: 2021-01-01, to: 2022-12-31}"
SNAPSHOTS = f"kind: snapshots, path: extracts, exits: exits.csv, {WINDOW}"


def study(source=SNAPSHOTS, further="", experience=""):
    """The deaths of the source `pool`, at the age of 51."""
    events = "" if "events:" in source else ", events: death"
    table = f"{{experience: {{source: pool, event: death, ages: [51, 51]{experience}}}}}"
    return f"sources:\n  pool: {{{source}{events}}}\n{further}\ntables:\n  q: {table}\n"
