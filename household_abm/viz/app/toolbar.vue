<template>
  <div class="hh-toolbar">
    <v-btn small depressed color="primary" :disabled="!can_step || playing" @click="step()">Step</v-btn>
    <v-btn v-if="playing" small depressed color="primary" @click="pause">Pause</v-btn>
    <v-btn v-else small depressed color="primary" :disabled="!can_play" @click="play">Play</v-btn>
    <v-btn small outlined color="primary" @click="pause(); reset()">Reset</v-btn>
    <span class="hh-status" :title="status">{{ status }}</span>
    <v-btn small text @click="download('csv')">Download CSV</v-btn>
    <v-btn small text @click="download('toml')">Download scenario</v-btn>
  </div>
</template>

<script>
// The browser asks for each step once the last has arrived. So a slow page builds no backlog,
// a closed one stops, and only one thread ever touches the model.
const INTERVAL = 250;

module.exports = {
  data() {
    return { playing: false, timer: null, asked: 0 };
  },
  beforeDestroy() {
    this.pause();
  },
  watch: {
    updates() {
      clearTimeout(this.timer);
      if (!this.can_play) this.pause();
      if (this.playing) this.timer = setTimeout(this.ask, this.asked + INTERVAL - Date.now());
    },
    builds() {
      this.pause();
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
    ask() {
      this.asked = Date.now();
      this.step();
    },
    play() {
      this.playing = true;
      this.ask();
    },
    pause() {
      this.playing = false;
      clearTimeout(this.timer);
    },
  },
};
</script>
