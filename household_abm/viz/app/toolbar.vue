<template>
  <div class="hh-toolbar">
    <div class="hh-buttons">
      <v-btn small depressed color="primary" title="Right arrow" :disabled="!state.can_step || playing"
        @click="act(['step'])">Step</v-btn>
      <v-btn small depressed color="primary" title="Space" :disabled="!state.can_step" @click="toggle">
        {{ playing ? "Pause" : "Play" }}
      </v-btn>
      <v-btn small outlined color="primary" title="End" :disabled="!state.can_step"
        @click="stopAnd('end')">To the end</v-btn>
      <v-btn small outlined color="primary" title="Home" @click="stopAnd('reset')">Reset</v-btn>
      <select v-model="speed" aria-label="Speed">
        <option v-for="each in [1, 4, 12, 40]" :key="each" :value="each">{{ each }} steps/s</option>
      </select>
      <span class="hh-gap"></span>
      <v-btn small text title="N" :disabled="!state.seeded" @click="stopAnd('seed')">New seed</v-btn>
      <v-btn small text title="P: keep this run, then change something" @click="act(['pin'])">
        {{ state.pinned ? "Unpin" : "Pin" }}
      </v-btn>
      <select :value="state.wanted" aria-label="Many runs" :disabled="!state.seeded"
        @change="act(['many', $event.target.value])">
        <option v-for="count in [0, 20, 100, 1000]" :key="count" :value="count">
          {{ count ? `${count} runs` : "One run" }}
        </option>
      </select>
      <v-btn small text @click="download('csv')">Download CSV</v-btn>
      <v-btn small text @click="download('toml')">Download scenario</v-btn>
    </div>
    <div class="hh-buttons">
      <input type="range" aria-label="Step shown" title="Left and right arrows" min="0"
        :max="state.reached" :value="dragged === null ? state.steps : dragged" @input="drag" />
      <span class="hh-status" role="status" :title="status">{{ status }}</span>
    </div>
  </div>
</template>

<script>
// The browser asks for each step, and each lot of runs, once the last has arrived. So a slow page
// builds no backlog, a closed one stops, and only one thread ever touches the model.
module.exports = {
  data() {
    return { playing: false, speed: 4, timer: null, asked: 0, dragged: null, sent: null, worked: -1 };
  },
  mounted() {
    window.addEventListener("keydown", this.key);
  },
  beforeDestroy() {
    window.removeEventListener("keydown", this.key);
    this.pause();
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
      const due = this.playing ? this.asked + 1000 / this.speed - Date.now() : 0;
      this.timer = setTimeout(this.next, Math.max(due, 15));
    },
    next() {
      if (this.dragged !== this.sent) return this.act(["go", (this.sent = this.dragged)]);
      this.dragged = this.sent = null;
      if (!this.state.can_play) this.playing = false;
      if (this.state.made < this.state.wanted && (!this.playing || this.worked < this.asked)) {
        this.worked = Date.now();
        this.act(["work"]);
      } else if (this.playing) this.ask("step");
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
    key(event) {
      const { target, key } = event;
      if (event.ctrlKey || event.metaKey || event.altKey || target.closest("input, select, textarea")) return;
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
