"""From a click on Step to the updated page: the dashboard against Mesa's stock network view.

Ours is the whole page of `household-abm serve ball-sir`. Mesa's has only the network, with a node
for each of our households. The two take turns in one Chromium, which does the timing.

    uv run --group test benchmarks/dashboard.py
"""

import argparse
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from statistics import median

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from tests.browser import harness  # noqa: E402

OURS = [".hh-population canvas", "[data-hh=time]", ".hh-epidemic-chart", ".hh-layer-chart"]
STOCK = ["img.widget-image"]

# Milliseconds from the click to the first frame after all of the watched elements have changed.
TIME_A_STEP = """async (button, selectors) => {
    const frame = () => new Promise(requestAnimationFrame);
    const read = selector => {
        const element = document.querySelector(selector);
        return element?.dataset.drawings ?? element?.src ?? element?.innerHTML;
    };
    const before = selectors.map(read), start = performance.now();
    const changed = i => ![before[i], undefined].includes(read(selectors[i]));
    button.click();
    for (let i = selectors.length - 1; i >= 0; i--) {
        while (!changed(i)) {
            if (performance.now() - start > 60000) throw Error(selectors[i] + " did not change");
            await frame();
        }
    }
    await frame();
    return performance.now() - start;
}"""


def time_a_step(page, watched: list[str]) -> float:
    page.bring_to_front()  # a tab behind another gets one frame a second
    page.wait_for_timeout(400)
    return page.get_by_role("button", name="Step", exact=True).evaluate(TIME_A_STEP, watched)


def compare(browser, size: int, repeats: int) -> list[list[float]]:
    """Return our time and Mesa's for each step but the first two, which warm up."""
    settings = f"households={size}", "initial_infected=10", "step_size=0.5"
    with (
        harness.dashboard("ball-sir", "--seed=1", *(f"--set={s}" for s in settings)) as ours,
        harness.solara_app(HERE / "stock_network.py", NODES=str(size)) as stock,
        browser.new_context(viewport={"width": 1440, "height": 900}) as context,
    ):
        context.set_default_timeout(1000 * harness.PATIENCE)
        pages = []
        for address, watched in (ours, OURS), (stock, STOCK):
            page = context.new_page()
            page.goto(address)
            for selector in watched:
                page.wait_for_selector(selector)
            pages.append((page, watched))
        return [[time_a_step(*page) for page in pages] for _ in range(2 + repeats)][2:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--households", type=int, nargs="+", default=[500, 2000])
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()

    packages = ", ".join(f"{name} {version(name)}" for name in ("mesa", "solara"))
    print(f"{platform.machine()}, Python {platform.python_version()}, {packages}")
    print("households  ours, ms  Mesa, ms  our share of Mesa's time: median (least to most)")
    with harness.chromium() as browser:
        for size in options.households:
            times = compare(browser, size, options.repeats)
            ours, stock = (median(column) for column in zip(*times, strict=True))
            ratios = [a / b for a, b in times]
            print(
                f"{size:10,}{ours:10.0f}{stock:10.0f}"
                f"  {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            )


if __name__ == "__main__":
    main()
