<template>
  <div class="hh-population">
    <div class="hh-key">
      <span v-for="(state, number) in palette" :key="'state' + number">
        <i :style="swatch(state, number)"></i>{{ state.name }}
      </span>
      <span v-for="(kind, number) in arrangement.kinds" :key="'kind' + number">
        <b>{{ "●▲■◆"[number % 4] }}</b> {{ kind }}
      </span>
      <span v-if="frame.vaccinated.length"><i style="border: 2px solid #000"></i>vaccinated</span>
      <span v-if="frame.isolated.length"><i style="background: #999; border-radius: 0"></i>isolated</span>
      <span><i style="background: #f0e442"></i>infected this step</span>
      <span>infector <b>→</b> infected</span>
      <template v-if="frame.compared && frame.compared.counts">
        <span data-marked="spared"><i :style="{ border: `3px solid ${SPARED}` }"></i>spared ({{ frame.compared.counts[0] }})</span>
        <span data-marked="added"><b>+</b> infected only here ({{ frame.compared.counts[1] }})</span>
      </template>
      <span v-if="arrangement.links.length"><b style="color: #9aa">—</b> link</span>
      <span v-if="frame.phase" class="hh-phase">{{ frame.phase }}</span>
    </div>
    <div ref="stage" class="hh-stage">
      <canvas ref="canvas" role="img" aria-label="Households and their members" @click="pick"></canvas>
    </div>
    <div class="hh-caption">
      <span class="hh-view">
        <select aria-label="Colour by" :value="colouring" @change="colour($event.target.value)">
          <option value="">Colour by state</option>
          <option v-for="name in attributes" :key="name" :value="name">by {{ name }}</option>
        </select>
        <button aria-label="Zoom out" :disabled="zoom === 1" @click="zoomBy(0.5)">−</button>
        <button aria-label="Zoom in" :disabled="zoom === 4" @click="zoomBy(2)">+</button>
      </span>
      {{ arrangement.caption }} {{ frame.compared && frame.compared.caption }} Click a household to see its members.
    </div>
    <div v-if="details" class="hh-household">
      <button aria-label="Close" @click="choose(null)">×</button>
      <b>{{ details.title }}</b>
      <div v-if="!details.members.length">Nobody lives here now.</div>
      <div v-for="member in details.members" :key="member.name">
        <b>{{ member.name }}</b>: {{ member.state }}; {{ member.origin }}
      </div>
    </div>
  </div>
</template>

<script>
const FAINT = 0.4; // the first state is pale, so that cases stand out

module.exports = {
  data() {
    return { zoom: 1, SPARED: "#c2008f" };
  },
  mounted() {
    this.sizeWatcher = new ResizeObserver(() => requestAnimationFrame(this.draw));
    this.sizeWatcher.observe(this.$el);
    this.draw();
  },
  beforeDestroy() {
    this.sizeWatcher.disconnect();
  },
  watch: {
    arrangement() { this.draw(); },
    frame() { this.draw(); },
    details() { this.draw(); },
  },
  computed: {
    // Frozen, so that Vue does not watch each of their numbers.
    arrangement() { return Object.freeze(JSON.parse(this.fixed)); },
    frame() { return Object.freeze(JSON.parse(this.present)); },
    // Each person's centre and radius, in cells.
    spots() {
      const { cells, sizes } = this.arrangement;
      const largest = Math.max(...sizes);
      const usual = largest === 1 ? 0.3 : largest === 2 ? 0.18 : largest <= 4 ? 0.15 : 0.125;
      const spots = [];
      sizes.forEach((size, home) => {
        const radius = size <= 7 ? usual : 0.32 / Math.sqrt(size);
        for (let member = 0; member < size; member++) {
          let turn = (member / size + 0.125) * 2 * Math.PI;
          let distance = size === 1 ? 0 : Math.min((1.08 * radius) / Math.sin(Math.PI / size), 0.3);
          if (size > 7) {
            turn = member * 2.39996; // the golden angle packs any number evenly
            distance = 0.38 * Math.sqrt((member + 0.5) / size);
          }
          const [x, y] = cells[home];
          spots.push([x + 0.5 + distance * Math.cos(turn), y + 0.5 + distance * Math.sin(turn), radius]);
        }
      });
      return spots;
    },
    palette() {
      return this.frame.colours ? this.frame.colours.key : this.arrangement.states;
    },
  },
  methods: {
    swatch(state, number) {
      if (state.absent) return { border: "1px dotted #666" };
      return { background: state.color, opacity: number || this.frame.colours ? 1 : FAINT };
    },
    zoomBy(factor) {
      const { stage } = this.$refs, { scrollLeft, scrollTop, clientWidth, clientHeight } = stage;
      this.zoom *= factor;
      this.draw();
      stage.scrollLeft = (scrollLeft + clientWidth / 2) * factor - clientWidth / 2;
      stage.scrollTop = (scrollTop + clientHeight / 2) * factor - clientHeight / 2;
    },
    pick(event) {
      const cell = this.$refs.canvas.clientWidth / this.arrangement.columns;
      const x = Math.floor(event.offsetX / cell), y = Math.floor(event.offsetY / cell);
      this.choose(this.arrangement.cells.findIndex((place) => place[0] === x && place[1] === y));
    },
    draw() {
      const { canvas, stage } = this.$refs;
      const { columns, rows } = this.arrangement;
      // The two can arrive one after the other when the model changes.
      if (!canvas || this.frame.states.length !== this.spots.length) return;
      // A cell of Mesa's own page has a height of its own.
      const room = this.$el.closest(".vue-grid-item")?.clientHeight;
      const tallest = room ? room - 90 : Math.max(320, window.innerHeight - 340);
      const whole = Math.min(stage.offsetWidth / columns, tallest / rows, 120);
      const cell = whole * this.zoom;
      if (!(cell > 1)) return;
      stage.style.height = `${whole * rows}px`;
      stage.style.overflow = this.zoom > 1 ? "auto" : "hidden";
      const sharpness = window.devicePixelRatio || 1;
      canvas.style.width = `${cell * columns}px`;
      canvas.style.height = `${cell * rows}px`;
      canvas.width = cell * columns * sharpness;
      canvas.height = cell * rows * sharpness;
      const pen = canvas.getContext("2d");
      // Links are the slow part, and seldom change, so they are kept as a picture.
      const look = [this.arrangement, canvas.width, this.frame.at_home, this.details?.number];
      if (!this.backdropLook?.every((part, number) => part === look[number])) {
        this.backdrop = Object.assign(document.createElement("canvas"), {
          width: canvas.width,
          height: canvas.height,
        });
        const backdropPen = this.backdrop.getContext("2d");
        backdropPen.scale(cell * sharpness, cell * sharpness);
        this.drawHouseholds(backdropPen, 1 / cell, sharpness);
        this.backdropLook = look;
      }
      pen.drawImage(this.backdrop, 0, 0);
      pen.scale(cell * sharpness, cell * sharpness);
      this.drawPeople(pen, 1 / cell);
      this.drawArrows(pen, 1 / cell);
      canvas.dataset.drawings = Number(canvas.dataset.drawings || 0) + 1;
    },
    drawHouseholds(pen, pixel, sharpness) {
      const { cells, links } = this.arrangement;
      const chosen = this.details && cells[this.details.number] ? this.details.number : -1;
      const join = (pairs, color, width) => {
        pen.strokeStyle = color;
        pen.lineWidth = width * pixel;
        // One path for each: a single path that crosses itself takes seconds to draw.
        for (const [a, b] of pairs) {
          pen.beginPath();
          pen.moveTo(cells[a][0] + 0.5, cells[a][1] + 0.5);
          pen.lineTo(cells[b][0] + 0.5, cells[b][1] + 0.5);
          pen.stroke();
        }
      };
      const strength = Math.min(0.7, 350 / links.length + 0.01) * (this.frame.at_home ? 0.2 : 1);
      join(links, `rgba(70, 90, 110, ${strength})`, 0.95 / sharpness);
      const own = links.filter((link) => link.includes(chosen));
      join(own, "#7b3294", 1.2);
      const near = new Set([chosen, ...own.flat()]);
      cells.forEach(([x, y], home) => {
        pen.beginPath();
        pen.arc(x + 0.5, y + 0.5, 0.45, 0, 2 * Math.PI);
        pen.fillStyle = "#fff";
        pen.fill();
        pen.strokeStyle = near.has(home) ? "#7b3294" : this.frame.at_home ? "#778" : "#c4c9cf";
        pen.lineWidth = (home === chosen ? 3 : near.has(home) ? 1.5 : 0.8) * pixel;
        pen.stroke();
      });
    },
    drawPeople(pen, pixel) {
      const { states, shapes } = this.arrangement;
      const outline = (person, scale) => {
        const [x, y, size] = this.spots[person];
        const radius = size * scale;
        const [corners, first] = [[0, 0], [3, -0.25], [4, 0.125], [4, 0]][shapes[person] % 4];
        pen.beginPath();
        if (!corners) pen.arc(x, y, radius, 0, 2 * Math.PI);
        for (let corner = 0; corner < corners; corner++) {
          const turn = (first + corner / corners) * 2 * Math.PI;
          pen.lineTo(x + 1.25 * radius * Math.cos(turn), y + 1.25 * radius * Math.sin(turn));
        }
        pen.closePath();
      };
      pen.fillStyle = "#999";
      for (const person of this.frame.isolated) {
        const [x, y, radius] = this.spots[person];
        pen.fillRect(x - 1.3 * radius, y - 1.3 * radius, 2.6 * radius, 2.6 * radius);
      }
      pen.fillStyle = "#f0e442";
      for (const person of this.frame.fresh) {
        outline(person, 1.7);
        pen.fill();
      }
      this.frame.states.forEach((number, person) => {
        const state = states[number];
        if (!state || state.absent) return;
        outline(person, 1);
        pen.globalAlpha = 1;
        pen.fillStyle = "#fff"; // or a pale colour would mix with the mark beneath it
        pen.fill();
        const { colours } = this.frame;
        pen.globalAlpha = number || colours ? 1 : FAINT;
        pen.fillStyle = (colours ? colours.key[colours.entries[person]] : state).color;
        pen.fill();
      });
      pen.globalAlpha = 1;
      pen.strokeStyle = "#000";
      pen.lineWidth = pixel;
      for (const person of this.frame.vaccinated) {
        outline(person, 0.95);
        pen.stroke();
      }
      const { spared = [], added = [] } = this.frame.compared || {};
      for (const person of added) {
        const [x, y, radius] = this.spots[person];
        pen.stroke(new Path2D(`M${x - radius} ${y}h${2 * radius}M${x} ${y - radius}v${2 * radius}`));
      }
      pen.strokeStyle = this.SPARED;
      pen.lineWidth = 1.6 * pixel;
      for (const person of spared) {
        outline(person, 1.25);
        pen.stroke();
      }
    },
    drawArrows(pen, pixel) {
      const { arrows } = this.frame;
      pen.strokeStyle = pen.fillStyle = `rgba(0, 0, 0, ${Math.min(0.8, 0.25 + 15 / arrows.length)})`;
      pen.lineWidth = pixel;
      for (const [source, target] of arrows) {
        const [fromX, fromY] = this.spots[source], [toX, toY, radius] = this.spots[target];
        const turn = Math.atan2(toY - fromY, toX - fromX);
        const back = (length, swing = 0) => [
          toX - 0.5 * radius * Math.cos(turn) - length * Math.cos(turn + swing),
          toY - 0.5 * radius * Math.sin(turn) - length * Math.sin(turn + swing),
        ];
        const head = Math.min(7 * pixel, 0.5 * Math.hypot(toX - fromX, toY - fromY));
        pen.beginPath();
        pen.moveTo(fromX, fromY);
        pen.lineTo(...back(0));
        pen.stroke();
        pen.beginPath();
        for (const point of [back(0), back(head, 0.45), back(head, -0.45)]) pen.lineTo(...point);
        pen.fill();
      }
    },
  },
};
</script>

<style id="hh-population">
.hh-population { width: 100%; background: #fff; color: #222; font-size: 12px; }
.hh-population .hh-key { display: flex; flex-wrap: wrap; gap: 2px 12px; margin-bottom: 4px; }
.hh-population .hh-key i {
  display: inline-block; width: 11px; height: 11px; margin-right: 4px; border-radius: 50%;
  vertical-align: -1px;
}
.hh-population .hh-phase { padding: 0 8px; border-radius: 9px; background: #263238; color: #fff; }
.hh-population .hh-stage { position: relative; overflow: hidden; }
.hh-population canvas { display: block; margin: auto; cursor: pointer; }
.hh-population .hh-household {
  clear: both; max-height: 14em; overflow: auto; margin-top: 4px; padding: 4px 10px;
  border: 1px solid #7b3294; border-radius: 4px; background: #fff;
}
.hh-population .hh-household button { float: right; padding: 0 4px; font-size: 18px; line-height: 1; }
.hh-population .hh-caption { margin-top: 2px; color: #555; }
.hh-population .hh-view { float: right; }
.hh-population .hh-view > * {
  padding: 0 6px; border: 1px solid #8b9199; border-radius: 4px; background: #fff; appearance: auto;
}
.hh-population .hh-view :disabled { opacity: 0.4; }
</style>
