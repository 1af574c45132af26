import json
import os
import secrets
from pathlib import Path

import nbformat

import household_abm as hh
from tests.browser import harness
from tests.browser.tab import Tab

ROOT = Path(__file__).parents[2]
CELLS = (
    """
import household_abm as hh
from household_abm import viz
model = hh.BallSIR(households=100, initial_infected=10, rng=1)
display(viz.epidemic_curve(model))
display(viz.Headline(model), viz.PopulationView(model), viz.EpidemicChart(model))
""",
    """
from mesa.visualization.utils import force_update
model.step()
force_update()
""",
)


def jupyterlab(folder, token):
    """Serve a folder with none of the user's settings, and without Jupyter's own news."""
    settings = folder / "lab" / "user-settings" / "@jupyterlab"
    for plugin, values in {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }.items():
        file = settings / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    homes = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    variables = dict.fromkeys(homes, str(folder)) | {"JUPYTER_TOKEN": token}
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    flags = [
        *("--ip=127.0.0.1", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        *("--ServerApp.port_retries=0", "--LabApp.extension_manager=readonly"),
        *(
            "--LanguageServerManager.autodetect=False",
            "--ServerApp.terminals_enabled=False",
        ),
    ]
    return harness._serve(["jupyterlab", *flags], env=os.environ | variables, cwd=folder)


class Notebook:
    """Stands for a page, and runs the first cell of the notebook that it is sent to."""

    def __init__(self, page):
        self._page = page

    def __getattr__(self, name):
        return getattr(self._page, name)

    def goto(self, address):
        self._page.goto(address)
        self.wait_for_function(
            """() => window.jupyterapp?.shell.currentWidget
                ?.sessionContext?.session?.kernel?.status == 'idle'"""
        )
        self.run_next_cell()

    def run_next_cell(self):
        self.evaluate("jupyterapp.commands.execute('notebook:run-cell-and-select-next')")


def test_components_follow_a_model_and_nothing_leaves_loopback(context, tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(source.strip()) for source in CELLS]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "live.ipynb")
    model, token = hh.BallSIR(households=100, initial_infected=10, rng=1), secrets.token_hex()
    with jupyterlab(tmp_path, token) as address, context.new_page() as page:
        tab = Tab(Notebook(page), f"{address}/lab/tree/live.ipynb?token={token}")
        tab.shows(model)
        page.wait_for_selector(".jp-RenderedImage img")
        page.wait_for_selector(".hh-population canvas")
        curve = page.inner_html(".hh-epidemic-chart")

        tab.page.run_next_cell()
        model.step()
        tab.shows(model)
        page.wait_for_function(
            "old => document.querySelector('.hh-epidemic-chart').innerHTML != old", arg=curve
        )
        printed = page.locator("[data-mime-type$=stderr]").all_inner_texts()
        assert [text for text in printed if not text.startswith("household-abm: ")] == []
        assert tab.faults == []
        page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
