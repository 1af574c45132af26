"""The Python side of the engine, which runs the kernels and does for them what they cannot do.

Compiled code cannot call a user's hook or enlarge an array. When it needs to, a kernel sets a flag
in the memory and returns. `Engine` deals with the pause and calls the kernel again. It also makes
the calls on the agenda at their exact times, and has a method for each kind of change to a running
epidemic, which updates the clocks that the change affects.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from household_abm import limits
from household_abm.disease import Disease
from household_abm.distributions import Period
from household_abm.engine import allocation, kernels, tables
from household_abm.engine.disease_tables import disease_tables
from household_abm.engine.editing import external_edits
from household_abm.engine.editing.changes import Changes
from household_abm.engine.editing.editors import Editor
from household_abm.engine.keyed import Draws, key_of
from household_abm.engine.layout import NOBODY, OUTSIDERS
from household_abm.engine.memory import Memory
from household_abm.engine.progression.detection import Detection
from household_abm.engine.progression.doses import Doses
from household_abm.engine.progression.multipliers import Multipliers
from household_abm.engine.progression.variates import Variates
from household_abm.engine.scheduling.agenda import Agenda
from household_abm.engine.scheduling.timers import Timers
from household_abm.engine.transmission import synchronous
from household_abm.engine.transmission.channels import Channels
from household_abm.engine.transmission.scaling import Scaling
from household_abm.numerics.interrupts import uninterrupted
from household_abm.numerics.progress import checkpoint
from household_abm.numerics.ranges import ranges
from household_abm.population import Population
from household_abm.vaccination import Vaccine

_NO_CALLS = Agenda()
Infection = tuple[int, int, int]
"""Source, target and layer."""


class Listener(Protocol):
    """What the engine calls on behalf of users' hooks.

    It is notified of the changes of state that are marked in `Memory.notify_on`. It is asked for
    the chance of transmission to people of the types that are marked in `Memory.has_chance_hook`.
    """

    listens: bool
    """Whether either of those arrays marks anything."""

    def notify(self, who: int, old: int, new: int, source: int, layer: int) -> None:
        """Hear that a person has changed state. For an infection, `source` and `layer` say how."""

    def chance(self, source: int, target: int, layer: int) -> float:
        """Return the chance that a contact transmits."""


class Engine:
    """One epidemic. People, states, types and layers are numbers here.

    Attributes:
        memory: All the state that the kernels read and write.
        agenda: The calls to Python that are planned for exact times.
        on_alarm: What to call when a count reaches a level given to `set_alarm`.
        channels: Changes the layers' rates.
        scaling: Changes the factors on them.
        multipliers: Changes people's susceptibility and infectivity.
        variates: Draws from distributions.
        doses: Knows the vaccines, and who is due one.
        detection: Adds and changes the rules for detection, tracing and treatment.
        editors: For each layer, what rewrites its contacts when the population changes.
        lasting_layers: The layers that are neither at home nor well mixed.
        changes: What edits the population; None until `make_mutable` is first called.
    """

    listener: Listener

    def __init__(
        self,
        population: Population,
        disease: Disease,
        layers: Mapping[str, tables.Contacts],
        rates: np.ndarray,
        seed: int,
        *,
        discrete: bool,
        recording: bool,
    ) -> None:
        m = self.memory = Memory(seed=key_of(seed), synchronous=discrete, recording=recording)
        contacts = list(layers.values())
        tables.fill_people(m, population)
        periods = tables.fill_disease(m, disease, population)
        tables.fill_layers(m, contacts, rates)
        self.agenda = Agenda()
        self.on_alarm: Callable[[], None] | None = None
        self.channels, self.variates = Channels(m, list(layers)), Variates(m, periods)
        self._timers = Timers(m, self.variates)
        self.scaling = Scaling(m)
        self.multipliers = Multipliers(m, self.channels, self._handle_pause)
        self.doses = Doses(m, self._timers, self.multipliers, disease, population.kinds)
        self.detection = Detection(m, self.variates, self._timers, self.doses, self._handle_pause)
        self.editors = [layer.editor or Editor() for layer in contacts]
        self.lasting_layers = [
            n for n, one in enumerate(contacts) if not (one.well_mixed or one.at_home)
        ]
        self.changes: Changes | None = None
        self._notifications: deque[list[int]] = deque()
        self._deferring = 1  # Notifications are deferred until `begin`.
        if any(way.source == disease.states[0] for way in disease.transitions):
            kernels.draw_exits(m.address)

    def draws(self, *purpose: str) -> Draws:
        """Return the keyed draws of this run, or of this fork of it, for one purpose."""
        return Draws(self.memory.seed, key_of(*purpose))

    # Moving time on.

    def begin(self) -> None:
        """Make the calls planned for time 0, and then tell the listener of the first cases."""
        m = self.memory  # Nobody has really been in a state that they were moved from at the start.
        m.states["peak"], m.occupancy["peak"] = m.counts, m.occupancy["count"]
        self.catch_up()
        self._deferring -= 1
        self.catch_up()

    def catch_up(self) -> None:
        """Finish an interrupted pause, deliver notifications, and make the calls that are due."""
        m = self.memory
        if m.has_notification or m.needs_attention or self._notifications:
            self._resume()
            self.deliver()
        while self.agenda.next <= m.now:
            self.agenda.call_next()
            self.deliver()

    def advance(self, until: float) -> None:
        """Run every event and planned call up to and including time `until`."""
        self._resume()
        self.deliver()
        while True:
            self._run_events(until, self.agenda)
            if self.agenda.next > until:
                return
            self.agenda.call_next()
            self.deliver()
            checkpoint()

    def _run_events(self, until: float, agenda: Agenda = _NO_CALLS) -> None:
        """Run the events up to `until`, or to the agenda's next call, which a hook may move."""
        m, address = self.memory, self.memory.address
        if m.synchronous and not m.buffer_length + m.in_calendar + m.in_heap:
            m.now = until
            return
        while True:
            advance = kernels.advance if m.extras else kernels.advance_plain
            status = advance(address, agenda.next if agenda.next < until else until, False)
            if status == kernels.DONE:
                return
            if status == kernels.NEEDS_CHANCE:
                source, target, layer = m.pending.item(0)
                if m.hook_draw < self.listener.chance(source, target, layer):
                    self._set_pending([(source, target, layer)])
                    self._infect_pending()
                checkpoint()
            else:
                self._handle_pause()
            self.deliver()
            if m.susceptible_index_stale:
                with uninterrupted():
                    tables.build_susceptible_index(m)
                    kernels.renew_sources(address, False)

    def update(self, until: float, layer: int) -> None:
        """Make the synchronous update that ends at `until`, and then the calls that fell in it.

        Infections are chosen from the states at the start of the update. They are carried out after
        the recoveries, and hooks hear of neither until both are done.
        """
        m, address = self.memory, self.memory.address
        self.catch_up()
        if m.now == until:  # The update was already made, and a hook then raised an error.
            return
        self._run_between_updates()
        with self.deferring_notifications():
            synchronous.propose(address, layer)
            if m.recording or self.listener.listens:
                synchronous.name_sources(address)
                if m.has_chance_hook.any():
                    self._set_pending(self._confirm(m.pending[: m.pending_count].tolist()))
            self._run_events(math.nextafter(until, 0))
            self._end_cases(until)
            self._infect_pending()
        self.catch_up()
        self._run_between_updates()

    def _end_cases(self, until: float) -> None:
        m = self.memory
        m.cases_to_check = m.case_count
        while synchronous.recover(m.address, until) != kernels.DONE:
            self._handle_pause()

    def _run_between_updates(self) -> None:
        """Fire the timers of this instant, and make the cures that they bring."""
        m = self.memory
        self._run_events(m.now)
        if len(m.treatment_rules):
            with self.deferring_notifications():
                self._end_cases(m.now)
                synchronous.note_peaks(m.address)

    def reseed(self, seed: int) -> None:
        """Keep the past, and draw the future from another seed."""
        self.memory.seed = key_of(seed)
        self.variates.redraw_exits()
        self._timers.reseed()
        self.detection.reseed()
        self.channels.reseed()
        kernels.reset_timers(self.memory.address)

    def _confirm(self, proposed: list[Infection]) -> list[Infection]:
        """Apply the listener's chances of transmission to the infections of a synchronous update.

        An infection is kept if the target's draw is still below the probability of some source,
        once that is multiplied by the listener's chance for the pair.
        """
        m = self.memory
        kept, draws = [], m.draws[: len(proposed)].tolist()
        for (first, target, layer), draw in zip(proposed, draws, strict=True):
            if not m.has_chance_hook[m.columns["kind"][target]]:
                kept.append((first, target, layer))
                continue
            for source in self._sources(first, target, layer):
                probability = synchronous.probability(m.address, source, target, layer)
                if draw < probability and draw < probability * self.listener.chance(
                    source, target, layer
                ):
                    kept.append((source, target, layer))
                    break
        return kept

    def _sources(self, first: int, target: int, layer: int) -> Iterator[int]:
        """Yield the proposed source, and then the target's other contacts in random order."""
        yield first
        others = self.contacts(np.array([target]), layer)[1]
        draws = self.draws("sources", str(target), str(self.memory.now))
        yield from draws.ranked(others[others != first]).tolist()

    # Notifications and pauses.

    @contextmanager
    def deferring_notifications(self) -> Iterator[None]:
        """Queue notifications until the block is over, so that no hook sees a change half made."""
        self._deferring += 1
        try:
            yield
        finally:
            self._deferring -= 1
        self.deliver()

    def deliver(self) -> None:
        """Pass the queued notifications to the listener, in order.

        If the listener changes somebody's state, that notification joins the end of the queue, so
        hooks never run inside one another.
        """
        if self._deferring or not self._notifications:
            return
        self._deferring += 1
        try:
            while self._notifications:
                self.listener.notify(*self._notifications.popleft())
        finally:
            self._deferring -= 1

    def _handle_pause(self) -> None:
        """Deal with whatever made a kernel pause, so that it can be called again.

        This queues a notification, enlarges the clocks, the event pool and the logs, fits the
        channels, and puts the alarm's call on the agenda, as far as each is needed.
        """
        m = self.memory
        if m.has_notification:
            notification, m.has_notification = m.notification.tolist(), False
            self._notifications.append(notification)
            # Pauses for hooks are frequent, so only one in 64 goes on to report progress.
            if m.changes & 63 and not m.needs_attention:
                return
        if m.needs_attention:
            with uninterrupted():  # Arrays that grow together must not be left half grown.
                self._make_room_and_plan_alarm()
            advice = "set record_transmissions=False"
            limits.require(m.logged, limits.TRANSMISSIONS, "recorded transmissions", advice)
        checkpoint()

    def _make_room_and_plan_alarm(self) -> None:
        m = self.memory
        self.channels.make_room()
        if m.channels_stale:
            self.channels.fit()
        if m.pool_in_use:
            self._timers.make_room()
        if m.alarm and self.on_alarm:
            self.set_alarm({})
            self.agenda.add(m.now, self.on_alarm)
        if m.logged == len(m.log):
            m.attach(log=allocation.longer("log", m.log, m.logged // 2))
        if m.milestones == len(m.history):
            m.attach(history=allocation.longer("history", m.history, m.milestones))
        m.needs_attention = False

    def _resume(self) -> None:
        """Handle a pause that Ctrl-C cut short, or the next kernel could overrun an array."""
        if self.memory.has_notification or self.memory.needs_attention:
            self._handle_pause()

    def set_alarm(self, levels: Mapping[int | None, tuple[int, int]]) -> None:
        """Call `on_alarm`, once, when a count rises to its first level or falls to its second.

        `levels` is by state, with None for the number infected.
        """
        m = self.memory
        m.alarm, (m.alarm_above, m.alarm_below) = False, levels.get(None, tables.NO_ALARM)
        above, below = m.occupancy["alarm_above"], m.occupancy["alarm_below"]
        above[:], below[:] = tables.NO_ALARM
        for state in levels.keys() - {None}:
            above[state], below[state] = levels[state]

    # Changing people.

    def _set_pending(self, infections: np.ndarray | list[Infection]) -> None:
        """Put infections in `pending`, the array that gives a kernel a batch of work."""
        self._resume()
        m = self.memory
        m.pending[: len(infections)] = infections
        m.pending_count, m.pending_done = len(infections), 0

    def _set_targets(self, people: Sequence[int] | np.ndarray) -> None:
        """Put people in `pending`, as targets without a source or a layer."""
        infections = allocation.zeros("pending", len(people))
        infections["target"] = people
        infections["source"] = infections["layer"] = NOBODY
        self._set_pending(infections)

    def _infect_pending(self) -> None:
        m = self.memory
        if m.synchronous:
            while synchronous.infect_pending(m.address) != kernels.DONE:
                self._handle_pause()
            synchronous.note_peaks(m.address)
        else:
            advance = kernels.advance if m.extras else kernels.advance_plain
            while advance(m.address, m.now, True) != kernels.DONE:
                self._handle_pause()

    def infect(self, people: Sequence[int] | np.ndarray) -> int:
        """Infect, from outside, those of `people` whose state allows it. Return how many."""
        before = self.memory.infections
        self._set_targets(people)
        self._infect_pending()
        infected = self.memory.infections - before
        self.deliver()
        return infected

    def set_state(self, people: np.ndarray, state: int, *, counted: bool = True) -> None:
        """Put people, each given once, in a state that they are not in.

        If `counted`, going from a state that is not infected to one that is counts as an infection
        from outside.
        """
        m, states = self.memory, self.memory.states[0]
        with self.deferring_notifications():
            # An empty site needs a birth before its person can be infected.
            if m.mortal and states["infected"][state]:
                empty = states["absent"][m.columns["state"][people]]
                self.set_state(people[empty], 0, counted=counted)
            if not states["immune"][state] and m.immune[people].any():
                self._stop_skipping_immune()
            self._set_targets(people)
            while external_edits.move_pending(m.address, state, counted) != kernels.DONE:
                self._handle_pause()
            if m.synchronous:
                synchronous.note_peaks(m.address)
            if m.synchronous and not states["infected"][state]:
                cases = m.cases[: m.case_count]
                cases = cases[states["infected"][m.columns["state"][cases]]]
                m.case_count, m.cases[: len(cases)] = len(cases), cases
            if states["absent"][state] and not counted:
                m.ever_lived -= np.bincount(m.columns["kind"][people], minlength=len(m.ever_lived))

    def _stop_skipping_immune(self) -> None:
        """Stop skipping contacts with the immune, since somebody's immunity is being ended."""
        m = self.memory
        with uninterrupted():
            m.states["immune"] = m.skips_immune = False
            m.immune[: m.used] = m.columns["gone"][: m.used]
            kernels.renew_sources(m.address, False)

    def set_duration(self, who: int, duration: float) -> None:
        """Make a person's present state last `duration` from now."""
        m = self.memory
        if m.synchronous and duration < math.inf:
            duration = max(1, math.ceil(duration))
        m.columns["due"][who] = m.now + duration
        m.columns["own_duration"][who] = True
        kernels.refresh(m.address, who, True, False)

    def vaccinate(self, people: np.ndarray, vaccine: Vaccine) -> None:
        """Give a dose to people who are due one. Those who respond will have its factors."""
        if vaccine._is_plain:
            self.doses.give_plain(people, vaccine)
            return
        self.doses.offer(0, vaccine)
        self._set_targets(people)
        while external_edits.dose_pending(self.memory.address) != kernels.DONE:
            self._handle_pause()

    def change_treatment_rule(self, rule: int, delay: Period, to: int, **fields: Any) -> None:
        """Set the fields of a treatment rule."""
        m = self.memory
        if m.skips_immune and not m.states["immune"][0, to]:
            self._stop_skipping_immune()
        self.detection.change_treatment_rule(rule, delay, to=to, **fields)

    def treat_everyone(self, rule: int, number: int) -> None:
        """Begin a rule's round of this number, and make the cures that have no delay."""
        m = self.memory
        self._set_targets(np.arange(len(m.household_end)))
        while external_edits.visit_pending(m.address, rule, number) != kernels.DONE:
            self._handle_pause()
        to = int(m.treatment_rules["to"][rule])
        self.set_state(np.flatnonzero(m.columns["transition"] == -1 - to), to)

    def isolate(self, people: Iterable[int], duration: float) -> None:
        """Cut people's contacts outside the home for `duration` from now."""
        for who in people:
            external_edits.isolate(self.memory.address, who, duration)

    def release(self, who: int) -> None:
        """End a person's isolation."""
        external_edits.let_out(self.memory.address, who)

    def make_mutable(self) -> Changes:
        """Make the population mutable, if it is not yet, and return the object that edits it."""
        self._resume()
        if self.changes is None:
            with uninterrupted():
                self.changes = Changes(self.memory, self.editors, self.channels, self._resume)
        return self.changes

    def set_kind(self, who: int, kind: int) -> None:
        """Change a person's type. `changes.settle` must follow."""
        self.make_mutable().set_kind(who, kind)
        self.multipliers.raise_bound(self.memory.columns["susceptibility"].item(who))

    # Changing layers and periods.

    def add_layer(self, name: str, contacts: tables.Contacts) -> None:
        """Add a layer of random mixing, at rate 0."""
        tables.add_layer(self.memory, contacts)
        self.channels.add_layer(name)
        self.editors.append(contacts.editor or Editor())
        if self.changes:
            self.changes.take_layer(len(self.editors) - 1)

    def set_periods(self, disease: Disease, kinds: Sequence[str]) -> None:
        """Switch to a disease that differs only in its periods, and redraw when each state ends."""
        exits = disease_tables(disease, kinds).exits
        self.variates.redraw_exits(tables.fill_periods(self.memory, disease, kinds, exits))
        kernels.reset_timers(self.memory.address)

    # Reading.

    def last_recovery(self) -> float:
        """Return when the last of those who are infected now will leave their state."""
        return kernels.last_recovery(self.memory.address)

    def contacts(self, people: np.ndarray, layer: int) -> tuple[np.ndarray, np.ndarray]:
        """Return every pair of one of `people` and a contact of theirs, as two arrays."""
        m = self.memory
        spans = m.adjacency[people, layer]
        limits.require(spans["count"].sum(dtype=np.int64), limits.CONTACTS, "contacts to list")
        before = np.minimum(spans["gap"], spans["count"])
        starts = np.column_stack([spans["start"], spans["start"] + before + spans["gap_size"]])
        entries = ranges(starts.ravel(), np.column_stack([before, spans["count"] - before]).ravel())
        met = m.targets[entries] if m.layers["listed"][layer] else entries % len(m.people)
        who, homes = people.repeat(spans["count"]), m.columns["household"]
        if m.mutable_population and m.layers["well_mixed"][layer]:
            kept = ~m.columns["gone"][met]
            if m.layers["mixes"][layer] == OUTSIDERS:
                kept &= homes[who] != homes[met]
            return who[kept], met[kept]
        return who, met
