<template>
  <div :class="['hh-field', { 'hh-invalid': error }]">
    <div :class="css_class">
      <div :class="['hh-field-row', { 'hh-wide': wide }]">
        <label :for="css_class">
          {{ label }}
          <i v-if="/^.[A-Z]$/.test(symbol)">{{ symbol[0] }}<sub>{{ symbol[1] }}</sub></i>
          <i v-else>{{ symbol }}</i>
        </label>
        <button v-if="rows.length" class="hh-link" @click="flipped = !flipped">
          {{ asForm ? "as text" : "as a form" }}
        </button>
        <template v-if="asForm"></template>
        <select v-else-if="choices.length" :id="css_class" v-model="draft" @change="send">
          <option v-for="choice in choices" :key="choice" :value="choice">{{ choice }}</option>
        </select>
        <textarea v-else-if="text.length > 42" :id="css_class" v-model="draft" :disabled="fixed"
          :rows="Math.min(8, Math.ceil(text.length / 34))" :aria-invalid="!!error" spellcheck="false"
          @keydown.enter.prevent="send" @blur="send"></textarea>
        <input v-else :id="css_class" v-model="draft" :disabled="fixed" :aria-invalid="!!error"
          type="text" spellcheck="false" autocomplete="off" @keydown.enter="send" @blur="send" />
      </div>
      <div v-if="error" class="hh-error" role="alert">{{ error }}</div>
      <div v-if="warning" class="hh-warning" role="status">{{ warning }}</div>
    </div>
    <input v-if="most && isFinite(draft)" v-model="draft" v-bind="range('', text, most)" type="range"
      :aria-label="`${label} slider`" @change="send" />
    <div v-if="asForm" class="hh-form" :data-form="label">
      <div v-for="row in shown" :key="row.path.join('.') + !!row.title" :data-path="row.path.join('.')">
        <div v-if="row.title" class="hh-field-row hh-entry">
          <b>{{ row.title }}</b>
          <button v-if="row.removable" class="hh-link" @click="revise({ path: row.path })">remove</button>
        </div>
        <select v-else-if="row.additions" class="hh-add" :aria-label="`Add to ${label}`"
          @change="revise({ path: row.path, add: $event.target.value }), ($event.target.value = '')">
          <option value="">Add…</option>
          <option v-for="kind in row.additions" :key="kind" :value="kind">{{ kind.replaceAll("_", " ") }}</option>
        </select>
        <template v-else>
          <label :class="['hh-field-row', { 'hh-wide': row.text.length > 16 }]" :title="row.hint">
            {{ row.label }}
            <select v-if="row.choices.length" :value="row.text" @change="set(row, $event)">
              <option v-for="choice in row.choices" :key="choice" :value="choice">{{ choice }}</option>
            </select>
            <textarea v-else-if="row.text.length > 36" :value="row.text" spellcheck="false"
              @keydown.enter.prevent="$event.target.blur()" @change="set(row, $event)"></textarea>
            <input v-else type="text" :value="row.text" spellcheck="false" @change="set(row, $event)" />
          </label>
          <input v-if="row.most" v-bind="range(row.path.join('.'), row.text, row.most)" :value="row.text"
            type="range" :aria-label="`${row.label} slider`" @change="set(row, $event)" />
        </template>
      </div>
      <button v-if="rows.some((row) => row.minor)" class="hh-link" @click="everything = !everything">
        {{ everything ? "fewer options" : "more options" }}
      </button>
    </div>
    <div v-if="hint" class="hh-hint">{{ hint }}</div>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { draft: "", flipped: false, everything: false };
  },
  created() {
    this.draft = this.text;
    this.ends = {};
  },
  computed: {
    rows() {
      return JSON.parse(this.form);
    },
    shown() {
      return this.rows.filter((row) => this.everything || !row.minor);
    },
    // A distribution is short enough to start as text.
    asForm() {
      return this.rows.length > 0 && (this.rows[0].path[0] === "") === this.flipped;
    },
    wide() {
      return !this.choices.length && this.text.length > 14;
    },
  },
  watch: {
    text(text) {
      this.draft = text;
    },
  },
  methods: {
    // A slider keeps its end until a value passes it, or its knob would jump after each move.
    range(name, text, most) {
      if (!(this.ends[name] >= Number(text))) this.ends[name] = Math.max(most, Number(text) || 0);
      const end = this.ends[name];
      return { min: 0, max: end, step: 10 ** Math.floor(Math.log10(end / 40)) };
    },
    set(row, event) {
      this.revise({ path: row.path, text: event.target.value });
    },
    send() {
      if (this.draft !== this.text) this.apply(String(this.draft));
    },
  },
};
</script>
