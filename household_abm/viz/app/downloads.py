"""The files that the page gives. Each function returns the text of one."""

from household_abm.errors import InputError
from household_abm.files.spreadsheets import inert
from household_abm.scenario import Scenario
from household_abm.values import shell
from household_abm.values.equality import same
from household_abm.viz.app.many_runs import Answer, Span
from household_abm.viz.app.runs import Runs

PEAK_COLUMNS = ("exact_peak_time", "exact_peak_infected")


def table(runs: Runs) -> str:
    """Return the collected table as `run --out` writes it, and then the peak up to each row."""
    rows = runs.model._records.table()
    peaks = [runs.peaks.get(time, (None, None)) for time in rows["time"]]
    for name, column in reversed([*zip(PEAK_COLUMNS, zip(*peaks, strict=True), strict=True)]):
        rows[f"{name}_of_all" if name in rows else name] = column
    return inert(rows).to_csv(index=False, lineterminator="\n")


def scenario(runs: Runs) -> str:
    """Return a scenario that repeats the run on show up to its last collected row."""
    until = runs.model._records.columns()["time"][-1]
    return Scenario.of(runs.model, until=until).to_toml()


def policies(runs: Runs, replicates: int) -> str:
    """Return a scenario with every policy, and the command that compares them as the page does."""
    each = {name: Scenario.of(model) for name, model in runs.models.items()}
    first, span = next(iter(each.values())), Span.of(runs)
    changes = {
        name: {str(k): x for k, x in one.parameters.items() if not same(x, first.parameters[k])}
        for name, one in each.items()
    }
    whole = Scenario(first.model_class, first.parameters, first.seed, span.until, policies=changes)
    words = ["household-abm", "compare", "policies.toml"]
    words += ["--replicates", str(replicates)] * bool(replicates)
    words += ["--burn-in", f"{span.burn_in:.15g}"] * bool(span.burn_in)
    return f"# {shell.command(words)}\n{whole.to_toml()}"


def summary(answer: Answer | None) -> str:
    """Return a comparison's `summary`."""
    if not (answer and answer.comparison):
        raise InputError("the many runs are not yet made")
    rows = answer.comparison.summary.reset_index()
    rows["until"], rows["burn_in"] = answer.span
    return inert(rows).to_csv(index=False, lineterminator="\n")
