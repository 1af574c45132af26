"""The columns that every model collects, and the user's own beside them."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from operator import attrgetter
from types import MethodType
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from household_abm.bridge import legacy
from household_abm.bridge.gateway import Gateway
from household_abm.bridge.mesa.collector import DataCollector, note_row, row_key
from household_abm.bridge.results.agent_columns import AgentColumns, as_frame, fields_of
from household_abm.bridge.results.surveillance import row_layout
from household_abm.engine.layout import NOBODY
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.calendar import UNDATED

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel


def check_reporters(reporters: Any) -> dict[str, Any]:
    """Check a mapping of column names to reporters in any of Mesa's forms."""
    if not isinstance(reporters, Mapping):
        raise InputError(f"must map column names to reporters, not be {excerpt(reporters)}")
    for name, reporter in reporters.items():
        with_arguments = isinstance(reporter, list) and len(reporter) == 2 and callable(reporter[0])
        if not (callable(reporter) or isinstance(reporter, str) or with_arguments):
            raise InputError(
                f"{checks.name(name)} must be a function, the name of an attribute or "
                f"[function, arguments], not {excerpt(reporter)}"
            )
    return dict(reporters)


def check_by_class(reporters: Any) -> dict[type, dict[str, Any]]:
    """Check a mapping of classes of agents to their reporters."""
    classes = list(reporters) if isinstance(reporters, Mapping) else [None]
    if not all(isinstance(cls, type) and issubclass(cls, mesa.Agent) for cls in classes):
        raise InputError(f"must map classes of agents to reporters, not be {excerpt(reporters)}")
    return {cls: check_reporters(own) for cls, own in reporters.items()}


def check_tables(tables: Any) -> dict[str, list[str]]:
    """Check a mapping of names of tables to their columns."""
    if not isinstance(tables, Mapping):
        raise InputError(f"must map names of tables to their columns, not be {excerpt(tables)}")
    return {name: list(checks.names(columns)) for name, columns in tables.items()}


class Collector(DataCollector):
    """Mesa's DataCollector, which fills the standard columns all at once.

    It pickles if the user's reporters do.

    Attributes:
        layout: Its columns, but for `date`.
        calendar: That of the column `date`. It has no origin if there is no such column of ours.
    """

    agent_reporters: dict[str, Any]

    def __init__(
        self,
        gateway: Gateway,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        own = {name: _model_reporter(one) for name, one in (model_reporters or {}).items()}
        super().__init__(
            model_reporters={"time": _clock} | own,
            agent_reporters=_for_agents(agent_reporters or {}),
            agenttype_reporters={c: _for_agents(r) for c, r in (agenttype_reporters or {}).items()},
            tables=tables,
        )
        del self.model_vars
        self._times: list[float] = []
        self._packed: list[bytes] = []
        self._reserved: frozenset[str] = frozenset()
        self._lay_out(gateway, tuple(own))
        self.calendar = UNDATED if "date" in self.layout.names else gateway.calendar
        self._row, self._rows_filled = np.zeros(self.layout.size, np.int64), 0

    @cached_property
    def model_vars(self) -> dict[str, list]:
        """Mesa's list for each column. Until somebody asks for these, the rows stay packed."""
        lists = zip(*map(self.layout.read, self._packed), strict=True)
        found = {"time": self._times} | dict(zip(self.standard, map(list, lists), strict=False))
        found |= {"date": list(map(self.calendar.date_of, self._times))} if self.calendar else {}
        self.__dict__["model_vars"] = {name: found.get(name, []) for name in self._names}
        self._packed = []  # only now, so that Ctrl-C cannot lose them
        return self.model_vars

    @property
    def _names(self) -> tuple[str, ...]:
        names = self.layout.names
        return (names[0], "date", *names[1:]) if self.calendar else names

    @property
    def standard(self) -> tuple[str, ...]:
        """The names of the columns that it fills itself."""
        return self.layout.standard

    @property
    def times(self) -> list[float]:
        """The time of each row."""
        return self.model_vars["time"] if "model_vars" in self.__dict__ else self._times

    def arrays(self) -> dict[str, Any]:
        """Return every column, the standard ones as arrays, without unpacking the rows."""
        if self._packed and "model_vars" not in self.__dict__:
            rows = np.frombuffer(b"".join(self._packed), self.layout.record)
            times = self.calendar.columns(np.array(self._times))
            return times | {name: rows[name] for name in self.standard}
        # NumPy finds the type of a list of numbers faster than pandas does.
        return self.model_vars | {name: np.array(self.model_vars[name]) for name in self.standard}

    def _lay_out(self, gateway: Gateway, own: tuple[str, ...]) -> None:
        self._layers, self._reporters = gateway.layers, len(self.model_reporters)
        self.layout = row_layout(gateway.states, gateway.kinds, self._layers, own, self._reserved)

    def _name_columns(self, gateway: Gateway) -> None:
        """Follow a change of columns. That of a layer added in mid-run had no infections before."""
        before, rows = self.model_vars, len(self.times)
        self.calendar = UNDATED if "date" in self.model_reporters else self.calendar
        own = [name for name in before if name in self.model_reporters or name not in self.standard]
        self._lay_out(gateway, tuple(own[2 if self.calendar else 1 :]))
        self.model_vars = {n: before[n] if n in before else [0] * rows for n in self._names}
        self._rows_filled = -1

    def reserve(self, names: Iterable[str], gateway: Gateway) -> None:
        """Leave out the surveillance columns whose names the user has taken for something else."""
        if taken := self.layout.yielding.intersection(names):
            self._reserved |= taken
            self._name_columns(gateway)

    def collect(self, model: "HouseholdModel") -> None:
        """Add a row."""
        gateway = model._gateway
        if gateway.layers != self._layers or len(self.model_reporters) != self._reporters:
            self._name_columns(gateway)
        layout, packed = self.layout, "model_vars" not in self.__dict__
        times = self._times if packed else self.model_vars["time"]
        # The last row may have been dropped, to be collected again, and so may more.
        rows, filled, self._rows_filled = len(times), self._rows_filled, -1
        again = rows + 1 == filled
        if rows != filled and not again:
            self._row, packed = layout.row_after(self.model_vars), False
        gateway.fill_row(self._row, again)
        self._rows_filled = rows + 1
        if packed:
            self._packed.append(self._row.tobytes())
        else:  # This is twice as fast as a loop.
            deque(map(list.append, layout.lists(self.model_vars), layout.read(self._row.data)), 0)
            if self.calendar:
                self.model_vars["date"].append(self.calendar.date_of(gateway.now))
        fields = self._engine_fields(model) if self.agent_reporters else None
        if self._reporters > 1 or self.agenttype_reporters or (self.agent_reporters and not fields):
            reporters = self.agent_reporters
            self.agent_reporters = {} if fields else reporters
            try:
                super().collect(model)
            finally:
                self.agent_reporters = reporters
        else:
            times.append(gateway.now)
            note_row(self, model)
        if fields:
            step = row_key(model)
            self._rows_of_agents[step] = AgentColumns(step, gateway, fields)

    def _engine_fields(self, model: "HouseholdModel") -> list[str] | None:
        """Return the engine's columns that stand for the agents' reporters, if any do."""
        gateway = model._gateway
        if model._other_agents or gateway.revision or gateway.disease._absent:
            return None
        fields = fields_of(self.agent_reporters, gateway)
        if fields and gateway.agents_built:
            ids = list(map(attrgetter("unique_id"), gateway.agents(range(gateway.present))))
            if model._agents_are_missing() or ids != gateway.ids.tolist():
                return None
        return fields

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        """Return a row for each step and agent."""
        found = as_frame(list(self._rows_of_agents.values()), list(self.agent_reporters))
        return super().get_agent_vars_dataframe() if found is None else found


def _clock(model: "HouseholdModel") -> float:
    return model._gateway.now


def _model_reporter(reporter: Any) -> Any:
    """Mesa passes the model only to functions and partials, and hides a misspelt attribute."""
    if isinstance(reporter, list | MethodType):
        return reporter
    return partial(_Attribute(reporter) if isinstance(reporter, str) else reporter)


def _for_agents(reporters: Mapping[str, Any]) -> dict[str, Callable[[Any], Any]]:
    found: dict[str, Callable[[Any], Any]] = {}
    for name, reporter in reporters.items():
        if isinstance(reporter, list):
            reporter = partial(_with_arguments, *reporter)
        found[name] = _Attribute(reporter) if isinstance(reporter, str) else reporter
    return found


def _with_arguments(function: Callable[..., Any], arguments: list, agent: mesa.Agent) -> Any:
    return function(agent, *arguments)


class _Attribute:
    """Reports an attribute, as None until it is set. A name that no code uses raises an error."""

    def __init__(self, name: str) -> None:
        self._name, self._get, self._expected = name, attrgetter(name), False
        self._reported_attribute = name

    def __call__(self, owner: Any) -> Any:
        try:
            return self._get(owner)
        except AttributeError as error:
            if error.name != self._name or hasattr(type(owner), self._name):
                raise
            if not (self._expected or self._is_expected(owner)):
                raise AttributeError(
                    f"{error}, which a reporter names; if it is set later, give the class a "
                    f"default, as in {self._name} = None"
                ) from None
            self._expected = True
            return None

    def _is_expected(self, owner: Any) -> bool:
        model = owner.model if isinstance(owner, mesa.Agent) else owner
        if owner is not model and any(hasattr(one, self._name) for one in model.agents):
            return True
        return legacy.may_be_set_later(self._name, model)


def recorded(rows: np.ndarray | None) -> np.ndarray:
    """Return the gateway's `log` or `history`, or say how to have it."""
    if rows is None:
        raise InputError("transmissions were not recorded; set record_transmissions=True")
    return rows


def transmissions(model: "HouseholdModel") -> pd.DataFrame:
    """Return a row for each infection so far."""
    log = recorded(model._gateway.log)
    source = np.array(log["source"])
    return pd.DataFrame(
        {
            **model._gateway.calendar.columns(log["time"]),
            "source": pd.arrays.IntegerArray(source, source == NOBODY),
            "target": log["target"],
            "layer": pd.Categorical.from_codes(log["layer"], list(model._gateway.layers)),
        }
    )
