<template>
  <div class="hh-field hh-sources">
    <div class="hh-field-row">
      <label for="hh-when">Edits hold</label>
      <select id="hh-when" :value="from_now" @change="switch_to($event.target.value === 'true')">
        <option :value="false">from time 0</option>
        <option :value="true">from now</option>
      </select>
    </div>
    <label class="hh-link" tabindex="0" @keydown.enter="$refs.file.click()">
      Upload a scenario or a census table…
      <input ref="file" type="file" hidden @change="send" />
    </label>
    <div v-if="error" class="hh-error" role="alert">{{ error }}</div>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { error: "" };
  },
  methods: {
    send(event) {
      const [file] = event.target.files;
      if (!file) return;
      const limit = this.most_bytes.toLocaleString("en");
      this.error = file.size > this.most_bytes ? `${file.name} is past the limit of ${limit} bytes` : "";
      const reader = new FileReader();
      reader.onload = () => this.upload({ name: file.name, content: reader.result.split(",")[1] || "" });
      if (!this.error) reader.readAsDataURL(file);
      event.target.value = "";
    },
  },
};
</script>
