import pytest

import household_abm as hh

GRAPH = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="{}" version="{}"><graph defaultedgetype="undirected">
<nodes><node id="a"/><node id="b"/><node id="c"/></nodes>
<edges><edge id="0" source="a" target="b"/><edge id="1" source="b" target="c"/></edges>
</graph></gexf>"""


@pytest.mark.parametrize(
    "version", [("http://www.gexf.net/1.2draft", "1.2"), ("http://gexf.net/1.3", "1.3")]
)
def test_the_versions_that_gephi_writes(version, tmp_path):
    (path := tmp_path / "graph.gexf").write_text(GRAPH.format(*version))
    population = hh.read_population(None, path, household=False)
    assert population.networks["network"].degrees.tolist() == [1, 2, 1]
