<template>
  <div :class="['hh-chart', css_class]" @click="press" @keydown.enter="press" @mousemove="hover"
    @mouseleave="tip = null">
    <div v-html="markup"></div>
    <div v-if="tip" class="hh-tip" :style="tip.place">
      <div v-for="(line, number) in tip.lines" :key="number">{{ line }}</div>
    </div>
  </div>
</template>

<script>
const SVG = "http://www.w3.org/2000/svg";

module.exports = {
  data() {
    return { tip: null };
  },
  watch: {
    markup() {
      this.tip = null;
    },
  },
  methods: {
    press(event) {
      const control = event.target.closest("[role=button]");
      if (control?.dataset.switch) this.toggle(control.dataset.switch);
      else if (control) this.save(control.closest("figure"));
    },
    hover(event) {
      const plot = event.target.closest("[data-values]");
      if (!plot) return void (this.tip = null);
      const [low, high, percent, series, origin] = JSON.parse(plot.dataset.values);
      // The box of the element would take in the labels that overflow it.
      const left = plot.getScreenCTM().e, own = this.$el.getBoundingClientRect();
      const at = low + ((high - low) * (event.clientX - left)) / plot.clientWidth;
      const spell = (y) => (percent ? `${+(100 * y).toPrecision(3)}%` : `${y}`);
      const day = (x) => new Date(Date.parse(`${origin}Z`) + x * 864e5).toISOString().slice(0, 10);
      const lines = [];
      for (const [name, x, y, lower] of series) {
        const near = x.reduce((best, one, i) => (Math.abs(one - at) < Math.abs(x[best] - at) ? i : best), 0);
        if (y[near] === null || at > x[x.length - 1] + (high - low) / 10) continue;
        if (!lines.length) lines.push(origin ? `${day(x[near])} (time ${x[near]})` : `At ${x[near]}`);
        lines.push(`${name || "value"}: ${lower ? `${spell(lower[near])} to ` : ""}${spell(y[near])}`);
      }
      const x = event.clientX - own.left, top = `${event.clientY - own.top + 12}px`;
      const side = x < own.width / 2 ? { left: `${x + 12}px` } : { right: `${own.width - x + 12}px` };
      this.tip = lines.length ? { lines, place: { top, ...side } } : null;
    },
    // One SVG file, with the title and the keys that are switched on.
    save(figure) {
      const add = (parent, tag, attributes, text) => {
        const element = typeof tag === "string" ? document.createElementNS(SVG, tag) : tag;
        for (const name in attributes) element.setAttribute(name, attributes[name]);
        if (text) element.textContent = text;
        return parent ? parent.appendChild(element) : element;
      };
      const title = figure.querySelector("figcaption").textContent;
      const keys = figure.querySelectorAll(".hh-keys [aria-pressed=true]");
      const size = { width: 900, height: Math.max(400, 60 + 18 * keys.length) };
      const file = add(null, "svg", { ...size, "font-family": "sans-serif", "font-size": 12 });
      add(file, "rect", { ...size, fill: "#fff" });
      add(file, "text", { x: 60, y: 22, "font-size": 15 }, title);
      const plot = figure.querySelector("[data-values]").cloneNode(true);
      plot.removeAttribute("data-values");
      add(file, plot, { x: 60, y: 40, width: 540, height: 310, style: "overflow:visible" });
      keys.forEach((key, row) => {
        add(file, key.querySelector("svg").cloneNode(true), { x: 620, y: 40 + 18 * row });
        add(file, "text", { x: 646, y: 50 + 18 * row }, key.textContent);
      });
      const link = document.createElement("a");
      const text = new XMLSerializer().serializeToString(file);
      link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
      link.download = "chart.svg";
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>

<style id="hh-chart">
.hh-chart { position: relative; width: 100%; min-width: 0; font-size: 12px; line-height: 1.4; }
.hh-chart figure { margin: 0 0 6px; overflow-wrap: anywhere; }
.hh-chart figcaption { font-size: 14px; font-weight: 600; }
.hh-chart .hh-keys { display: flex; flex-wrap: wrap; gap: 0 12px; }
.hh-chart [role=button] { cursor: pointer; user-select: none; }
.hh-chart .hh-keys [aria-pressed=false] { opacity: 0.5; text-decoration: line-through; }
.hh-chart .hh-tools { float: right; padding-right: 12px; color: #1565c0; }
.hh-chart .hh-tools span { padding: 1px 6px; border-radius: 9px; }
.hh-chart .hh-tools [aria-pressed=true] { background: #1565c0; color: #fff; }
.hh-chart .hh-plot { padding: 9px 18px 32px 48px; }
.vue-grid-item .hh-chart [data-values] { max-height: 240px; }
.hh-chart .hh-note { opacity: 0.75; }
.hh-chart .hh-tip {
  position: absolute; z-index: 2; padding: 3px 7px; border-radius: 4px; pointer-events: none;
  background: #263238; color: #fff; white-space: nowrap;
}
</style>
