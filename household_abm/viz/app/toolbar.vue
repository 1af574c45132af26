<template>
  <div class="hh-toolbar">
    <div class="hh-buttons">
      <v-btn small depressed color="primary" title="Right arrow" :disabled="!state.can_step || playing || state.busy"
        @click="act(['step'])">Step</v-btn>
      <v-btn small depressed color="primary" title="Space" :disabled="!state.can_step" @click="toggle">
        {{ playing ? "Pause" : "Play" }}
      </v-btn>
      <v-btn small outlined color="primary" title="End" :disabled="!state.can_step"
        @click="stopAnd('end')">To the end</v-btn>
      <v-btn small outlined color="primary" title="Home" @click="stopAnd('reset')">Reset</v-btn>
      <button class="hh-link hh-narrow" @click="jump">Edit ⇅</button>
      <div class="hh-buttons hh-others">
        <select v-model="speed" aria-label="Speed">
          <option v-for="each in [1, 4, 12, 40]" :key="each" :value="each">{{ each }} steps/s</option>
        </select>
        <span class="hh-gap"></span>
        <v-btn small text title="N" @click="stopAnd('seed')">New seed</v-btn>
        <v-btn small text title="P: keep this run as a policy, and edit a copy beside it"
          @click="$event.detail > 1 || act(['pin'])">Pin</v-btn>
        <select :value="state.wanted" aria-label="Many runs" @change="act(['many', $event.target.value])">
          <option v-for="count in [0, 20, 100, 1000]" :key="count" :value="count">
            {{ count ? `${count} runs` : "One run" }}
          </option>
        </select>
        <v-btn small text @click="act(['download', 'epidemic.csv'])"><span class="hh-wide-only">Download&#32;</span>CSV</v-btn>
        <v-btn small text @click="act(['download', 'scenario.toml'])"><span class="hh-wide-only">Download&#32;</span>scenario</v-btn>
      </div>
    </div>
    <div class="hh-buttons">
      <input type="range" aria-label="Step shown" title="Left and right arrows" min="0"
        :max="state.reached" :value="dragged === null ? state.steps : dragged" @input="drag" />
      <span :class="['hh-status', { 'hh-busy': state.busy || state.working }]" role="status" :title="status">{{ status }}</span>
    </div>
  </div>
</template>

<script>
// The browser asks for each step once the last has arrived, and asks after any work that goes on. So a
// slow page builds no backlog, and a closed one stops.
const POLL = 300;

module.exports = {
  data() {
    return { playing: false, speed: 4, timer: null, asked: 0, dragged: null, sent: null };
  },
  mounted() {
    window.addEventListener("keydown", this.key);
    window.addEventListener("beforeunload", this.leave);
    this.carryOn();
  },
  beforeDestroy() {
    window.removeEventListener("keydown", this.key);
    window.removeEventListener("beforeunload", this.leave);
    clearTimeout(this.timer);
  },
  watch: {
    updates() {
      this.$nextTick(this.carryOn);
    },
    file(file) {
      if (!file) return;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([file.text], { type: "text/plain" }));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
  methods: {
    carryOn() {
      // The parts of one update arrive one by one, so wait until they all have.
      clearTimeout(this.timer);
      const idle = !this.state.busy && this.dragged === null;
      const due = this.playing ? this.asked + 1000 / this.speed - Date.now() : idle ? POLL : 0;
      this.timer = setTimeout(this.next, Math.max(due, 15));
    },
    next() {
      if (this.state.busy) return this.act(["poll"]);
      if (this.dragged !== this.sent) return this.act(["go", (this.sent = this.dragged)]);
      this.dragged = this.sent = null;
      if (!this.state.can_play) this.playing = false;
      if (this.playing) this.ask("step");
      else if (this.state.working) this.act(["poll"]);
    },
    ask(action) {
      this.asked = Date.now();
      this.act([action]);
    },
    toggle() {
      if (this.playing) return this.pause();
      this.playing = true;
      this.ask("play");
    },
    pause() {
      this.playing = false;
    },
    stopAnd(action) {
      this.pause();
      this.act([action]);
    },
    drag(event) {
      this.pause();
      this.dragged = Number(event.target.value);
      if (this.sent === null) this.next();
    },
    leave(event) {
      if (this.state.edited) event.preventDefault();
    },
    // On a narrow screen the sidebar lies beneath the charts.
    jump() {
      const page = this.$el.closest(".hh-page"), sidebar = page.querySelector(".hh-sidebar");
      const below = sidebar.getBoundingClientRect().top - this.$el.offsetHeight;
      page.scrollTop = below > window.innerHeight / 2 ? page.scrollTop + below : 0;
    },
    key(event) {
      const { target, key } = event;
      const command = event.ctrlKey || event.metaKey;
      if (command && key.toLowerCase() === "z" && !target.closest("input:not([type]), textarea")) {
        event.preventDefault();
        return this.stopAnd(event.shiftKey ? "redo" : "undo");
      }
      if (command || event.altKey || target.closest("input, select, textarea")) return;
      if (key === " " && target.closest("button, summary")) return;
      const action = {
        " ": this.toggle,
        ArrowRight: () => this.stopAnd("step"),
        ArrowLeft: () => (this.pause(), this.act(["go", this.state.steps - 1])),
        End: () => this.stopAnd("end"),
        Home: () => this.stopAnd("reset"),
        n: () => this.stopAnd("seed"),
        p: () => this.act(["pin"]),
      }[key];
      if (action) event.preventDefault(), action();
    },
  },
};
</script>
