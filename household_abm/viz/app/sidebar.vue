<template>
  <div :class="['hh-sidebar', { 'hh-with-diagram': drawn }]">
    <div v-for="part in parts" :key="page.model + part.name" :class="part.name ? 'hh-section' : 'hh-head'">
      <div v-if="part.name && page.diagram" class="hh-tabs" role="tablist">
        <button v-for="one in page.sections" :key="one.name" role="tab" :aria-selected="String(one === part)"
          :class="{ 'hh-error': one.groups.some(faulty) }" @click="tab = one.name">
          {{ one.name }}{{ one.groups.some(faulty) ? " !" : "" }}
        </button>
      </div>
      <h2 v-else-if="part.name">{{ part.name === "Model" ? "Parameters" : part.name }}</h2>
      <div class="hh-beside">
        <div class="hh-groups">
          <div v-for="group in part.groups" :key="group.name" class="hh-field" :data-group="group.name">
            <div v-if="group.label && group.lines.length" class="hh-line">
              <b>{{ group.label }} <i v-html="symbol(group)"></i></b>
              <button v-if="group.whole" class="hh-link" @click="$set(asText, group.name, !asText[group.name])">
                {{ asText[group.name] ? "as a form" : "as text" }}
              </button>
            </div>
            <div v-for="line in lines(group)" :key="line[0].id" :class="{ 'hh-form': group.whole && group.lines.length }">
              <div :class="['hh-line', { 'hh-columns': line.filter(boxed).length > 1 }]">
                <template v-for="row in line">
                  <b v-if="row.kind === 'title'" :key="row.id" class="hh-title">{{ row.label }}</b>
                  <span v-else-if="row.kind === 'note'" :key="row.id" class="hh-hint">{{ row.label }}</span>
                  <button v-else-if="row.kind === 'button'" :key="row.id" class="hh-link" :data-path="row.path"
                    :disabled="row.fixed" :title="row.hint" :aria-label="row.label === '×' ? row.hint : null"
                    :aria-pressed="row.text || null" @click="press(row, $event)">{{ row.label }}</button>
                  <select v-else-if="row.kind === 'menu'" :key="row.id" class="hh-menu" :data-path="row.path"
                    :aria-label="`${row.label} (${group.name})`"
                    @change="send(row, $event.target.value), ($event.target.value = '')">
                    <option value="">{{ row.label }}</option>
                    <option v-for="choice in row.choices" :key="choice" :value="choice">{{ choice }}</option>
                  </select>
                  <label v-else :key="row.id" :title="row.hint"
                    :class="[`hh-${row.kind}`, { 'hh-wide': width(row) > 16, 'hh-invalid': row.error }]">
                    <span v-if="row !== group.whole">{{ row.label }}</span>
                    <b v-else-if="!group.lines.length">{{ row.label }} <i v-html="symbol(group)"></i></b>
                    <input v-if="row.kind === 'check'" type="checkbox" v-bind="about(row)"
                      :checked="text(row) === 'true'" @change="send(row, $event.target.checked)" />
                    <select v-else-if="row.kind === 'select'" v-bind="about(row)" :value="text(row)"
                      @change="type(row, $event), asked(row) || commit(row)">
                      <option v-for="choice in row.choices" :key="choice" :value="choice">{{ choice }}</option>
                    </select>
                    <component v-else :is="width(row) > 42 ? 'textarea' : 'input'" v-bind="about(row)"
                      :value.prop="text(row)" :rows="Math.min(8, Math.ceil(width(row) / 36))" spellcheck="false"
                      autocomplete="off" @input="type(row, $event)" @blur="asked(row) || commit(row)"
                      @keydown.enter.prevent="asked(row) ? send(row, text(row)) : commit(row)"
                      @keydown.esc="$delete(drafts, row.id)"></component>
                  </label>
                  <button v-if="asked(row)" :key="`${row.id} answer`" class="hh-answer"
                    @click="$event.detail > 1 || send(row, text(row))">OK</button>
                </template>
              </div>
              <template v-for="row in line">
                <input v-if="row.most" :key="`${row.id} slider`" type="range" v-bind="range(row)" :value="text(row)"
                  :aria-label="`${row.label} slider`" @input="type(row, $event)" @change="commit(row)" />
                <div v-if="row.error" :key="`${row.id} error`" class="hh-error" role="alert" :data-for="row.path">
                  {{ row.error }}
                </div>
                <div v-if="row.note" :key="`${row.id} note`" class="hh-warning">{{ row.note }}</div>
              </template>
            </div>
            <div v-if="group.warning" class="hh-warning" role="status">{{ group.warning }}</div>
            <div v-if="group.hint" class="hh-hint">{{ group.hint }}</div>
            <template v-if="group.name === '@model'">
              <label class="hh-link hh-upload" tabindex="0" @keydown.enter="$event.target.click()">
                Upload a scenario or a census table…
                <input type="file" hidden @change="read" />
              </label>
              <div v-if="tooLarge" class="hh-error" role="alert">{{ tooLarge }}</div>
            </template>
          </div>
        </div>
        <div v-if="drawn && part.name" class="hh-diagram" v-html="page.diagram"></div>
      </div>
    </div>
  </div>
</template>

<script>
// What is typed stays a draft, which no update overwrites, until the server has answered that very text.
module.exports = {
  data() {
    return { drafts: {}, asText: {}, tab: "Model", tooLarge: "" };
  },
  created() {
    Object.assign(this, { ends: {}, widths: {}, count: 0 });
  },
  computed: {
    page() {
      return Object.freeze(JSON.parse(this.content));
    },
    // With a disease to edit there are too many rows for one list, so each heading is a tab.
    parts() {
      const { top, sections, diagram } = this.page;
      const chosen = sections.find((section) => section.name === this.tab) || sections[0];
      return [{ name: "", groups: top }, ...(diagram ? [chosen] : sections)];
    },
    drawn() {
      return this.page.diagram && this.parts[1].name === "Disease";
    },
  },
  watch: {
    page(page, before) {
      this.count = Math.max(this.count, page.answered);
      for (const [id, draft] of Object.entries(this.drafts)) {
        if (draft.number <= page.answered || page.model !== before.model) this.$delete(this.drafts, id);
      }
      if (page.model !== before.model) this.ends = {};
    },
  },
  methods: {
    lines(group) {
      const { whole, lines, name } = group;
      if (!whole) return lines;
      const asText = this.asText[name] || !lines.length;
      const shown = lines.filter((line) => !asText || line.some((row) => row.error));
      return asText || whole.error ? [[whole], ...shown] : shown;
    },
    faulty(group) {
      return [group.whole, ...group.lines.flat()].some((row) => row?.error);
    },
    boxed(row) {
      return ["text", "select", "check"].includes(row.kind);
    },
    asked(row) {
      return row.id.startsWith("@question/") && this.boxed(row);
    },
    symbol({ symbol = "" }) {
      const [first, second] = [...symbol].map((letter) => `&#${letter.codePointAt(0)};`);
      if (/^.[A-Z]$/.test(symbol)) return `${first}<sub>${second}</sub>`;
      return [...symbol].map((letter) => `&#${letter.codePointAt(0)};`).join("");
    },
    about(row) {
      return { "data-path": row.path, "aria-label": row.label, "aria-invalid": !!row.error, disabled: row.fixed };
    },
    text(row) {
      return this.drafts[row.id]?.text ?? row.text;
    },
    // A box keeps its shape while it has the focus, which a new element would lose.
    width(row) {
      const focused = document.activeElement?.dataset?.path === row.path;
      if (!(focused && row.id in this.widths)) this.widths[row.id] = row.text.length;
      return row.kind === "text" ? this.widths[row.id] : 0;
    },
    // A slider keeps its end until a value passes it, or its knob would jump after each move.
    range(row) {
      const value = Number(row.text) || 0;
      if (!(this.ends[row.id] >= value)) this.ends[row.id] = row.error ? row.most : Math.max(row.most, value);
      const end = this.ends[row.id];
      return { min: 0, max: end, step: 10 ** Math.floor(Math.log10(end / 40)) };
    },
    type(row, event) {
      this.$set(this.drafts, row.id, { text: event.target.value, number: Infinity });
    },
    commit(row) {
      if (this.drafts[row.id]?.number === Infinity) this.send(row, this.text(row));
    },
    send(row, text) {
      const number = ++this.count;
      if (this.boxed(row)) this.$set(this.drafts, row.id, { text: String(text), number });
      this.edit([row.id, String(text), number]);
    },
    // The second half of a double click may land on the button that has taken the first one's place.
    press(row, event) {
      if (event.detail < 2 || ["@undo", "@redo"].includes(row.id)) this.send(row, "");
    },
    read(event) {
      const [file] = event.target.files;
      if (!file) return;
      const limit = this.most_bytes.toLocaleString("en");
      this.tooLarge = file.size > this.most_bytes ? `${file.name} is past the limit of ${limit} bytes` : "";
      const reader = new FileReader();
      reader.onload = () => this.upload({ name: file.name, content: reader.result.split(",")[1] || "" });
      if (!this.tooLarge) reader.readAsDataURL(file);
      event.target.value = "";
    },
  },
};
</script>
