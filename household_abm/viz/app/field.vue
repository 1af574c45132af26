<template>
  <div :class="['hh-field', css_class, { 'hh-invalid': error }]">
    <div :class="['hh-field-row', { 'hh-wide': wide }]">
      <label :for="css_class">
        {{ label }}
        <i v-if="/^.[A-Z]$/.test(symbol)">{{ symbol[0] }}<sub>{{ symbol[1] }}</sub></i>
        <i v-else>{{ symbol }}</i>
      </label>
      <select v-if="choices.length" :id="css_class" v-model="draft" @change="send">
        <option v-for="choice in choices" :key="choice" :value="choice">{{ choice }}</option>
      </select>
      <textarea v-else-if="text.length > 42" :id="css_class" v-model="draft" :disabled="fixed"
        :rows="Math.min(8, Math.ceil(text.length / 34))" :aria-invalid="!!error" spellcheck="false"
        @keydown.enter.prevent="send" @blur="send"></textarea>
      <input v-else :id="css_class" v-model="draft" :disabled="fixed" :aria-invalid="!!error"
        type="text" spellcheck="false" autocomplete="off" @keydown.enter="send" @blur="send" />
    </div>
    <div v-if="error" class="hh-error" role="alert">{{ error }}</div>
    <div v-if="hint" class="hh-hint">{{ hint }}</div>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { draft: "" };
  },
  created() {
    this.draft = this.text;
  },
  computed: {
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
    send() {
      if (this.draft !== this.text) this.apply(this.draft);
    },
  },
};
</script>
