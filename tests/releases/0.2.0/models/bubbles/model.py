"""Support bubbles: pairs of households that live as one during a lockdown."""

import household_abm as hh


class Bubbles(hh.HouseholdModel):
    """At the time `when`, households join in pairs.

    Args:
        who: "nobody"; "single", where each person who lives alone joins a larger household; or
            "everyone".
        when: The time at which bubbles form.
    """

    def __init__(self, who: str = "single", when: float = 10, **keywords):
        super().__init__(**keywords)
        if who not in ("nobody", "single", "everyone"):
            raise hh.InputError(f"who must be nobody, single or everyone, not {who!r}")
        if who != "nobody":
            self.call_later(when, self.form_bubbles, who)

    def form_bubbles(self, who):
        homes = [self.households[pos] for pos in self.rng.permutation(len(self.households))]
        if who == "single":
            hosts, guests = [h for h in homes if h.size > 1], [h for h in homes if h.size == 1]
        else:
            hosts, guests = homes[::2], homes[1::2]
        for host, guest in zip(hosts, guests, strict=False):
            host.join(guest)
