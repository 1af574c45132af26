from dataclasses import dataclass
from pathlib import Path

import household_abm as hh


class Careful(hh.Person):
    def on_infected(self, source, layer):
        self.isolate(0.5)


@dataclass
class Masks(hh.Intervention):
    factor: Path

    def on_start(self):
        self.scale_layer("community", float(self.factor.read_text()))
