// What the plain forms gain in a browser: drops, small plots, a chart's selection, and progress.
(() => {
  const ASK_EVERY = 5000; // ms
  const all = (selector) => document.querySelectorAll(selector);
  const busy = document.getElementById("busy");

  // The cookie has the token from here on, and a message is shown once.
  function tidyAddress() {
    const address = new URL(location);
    address.searchParams.delete("token");
    if (!document.querySelector(".working")) address.searchParams.delete("said");
    history.replaceState(null, "", address);
  }

  function showProgress() {
    addEventListener("submit", (event) => {
      const stays = event.submitter?.formTarget || "download" in event.target.dataset;
      if (!stays && !event.defaultPrevented) busy.hidden = false;
    });
    addEventListener("click", ({ target }) => target.closest("nav a") && (busy.hidden = false));
    addEventListener("pageshow", () => (busy.hidden = true));
  }

  function takeDrops(form) {
    const [input, bar, status, button] = ["[type=file]", "progress", "output", "button"].map(
      (selector) => form.querySelector(selector));
    const say = (text, wrong = false) =>
      Object.assign(status, { value: text, className: wrong ? "mistake" : "quiet" });
    const check = () => {
      const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
      const over = bytes > form.dataset.mostBytes || input.files.length > form.dataset.mostFiles;
      input.setCustomValidity(over ? form.dataset.limits : "");
      say(over ? form.dataset.limits : "", over);
    };
    input.addEventListener("change", check);
    addEventListener("dragover", (event) => {
      event.preventDefault();
      form.classList.add("dragging");
    });
    addEventListener("dragleave", () => form.classList.remove("dragging"));
    addEventListener("drop", (event) => {
      event.preventDefault();
      form.classList.remove("dragging");
      input.files = event.dataTransfer.files;
      check();
      button.focus();
    });
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const request = new XMLHttpRequest();
      request.open("POST", form.action);
      request.upload.onprogress = ({ loaded, total }) => Object.assign(bar, { max: total, value: loaded });
      request.upload.onload = () => {
        bar.removeAttribute("value");
        say("Reading the files…");
      };
      request.onloadend = () => {
        if (request.status && request.status < 400) return location.assign(request.responseURL);
        [bar.hidden, button.disabled] = [true, false];
        const page = new DOMParser().parseFromString(request.responseText, "text/html");
        const cause = (page.querySelector(".panel > .said, .panel") ?? page.body).textContent;
        say(cause.trim() || "The upload failed. Is heliotest serve still running?", true);
      };
      [bar.hidden, button.disabled] = [false, true];
      request.send(new FormData(form));
    });
  }

  function plotColumn(row) {
    const [column, unit] = row.querySelectorAll("select");
    const show = () => {
      const plot = [...all("symbol")].find((each) => each.dataset.value === column.value);
      row.querySelector("use").setAttribute("href", plot ? `#${plot.id}` : "");
      const chosen = ["", "-"].includes(unit.value) ? null : unit.selectedOptions[0].text;
      row.querySelector(".plot .caption").textContent = plot ? `${plot.dataset.range} ${chosen ?? plot.dataset.unit}` : "";
      row.querySelector(".plot").hidden = !plot;
      row.querySelector(".constant").hidden = column.value !== "constant";
      unit.hidden = !column.value || unit.length < 3 && unit.value === "-";
    };
    row.addEventListener("change", show);
    show();
  }

  // page.js tells of each selection. A chart's axis has the hours without data cut out.
  function followSelection(form) {
    const seams = JSON.parse(form.dataset.seams);
    const fields = form.elements;
    function clock(place, round) {
      const ms = seams.reduce((sum, [at, length]) => sum + (place > at ? length : 0), place);
      if ("elapsed" in form.dataset) return round(ms / 1000);
      return new Date(round(ms / 60000) * 60000).toISOString().slice(0, 16).replace("T", " ");
    }
    addEventListener("selection", ({ detail: { signal, value } }) => {
      // The later selection counts, so that zooming in on a point does not exclude all in view.
      if (value) for (const name of ["start", "end", "points"]) if (fields[name]) fields[name].value = "";
      if (signal === "chosen" && fields.points) fields.points.value = Object.keys(value ?? {}).join(", ");
      if (signal === "span_series" && fields.start) {
        fields.start.value = value ? clock(Math.min(...value), Math.floor) : "";
        fields.end.value = value ? clock(Math.max(...value), Math.ceil) : "";
      }
      form.classList.toggle("selected", !!(fields.points?.value || fields.start?.value));
      if (value && getComputedStyle(form.parentElement).position === "sticky") {
        fields.reason.focus({ preventScroll: true });
      }
    });
  }

  function followLogs({ dataset }) {
    const born = Date.now();
    setInterval(async () => {
      const answer = await fetch(dataset.watch).catch(() => null);
      const stamp = answer?.ok ? await answer.text() : null;
      // Also with no new row, since "steady now" must not outlast a logger that has stopped.
      if (stamp !== dataset.stamp || Date.now() - born > 24 * ASK_EVERY) location.reload();
    }, ASK_EVERY);
  }

  function warnOfUnsaved(form) {
    let unsaved = false;
    form.addEventListener("input", () => (unsaved = true));
    form.addEventListener("submit", () => (unsaved = false));
    addEventListener("beforeunload", (event) => {
      if (!unsaved) return;
      event.preventDefault();
      busy.hidden = true;
    });
  }

  function goToField(event) {
    const named = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    const field = (event ? null : document.querySelector("[aria-invalid]")) ?? named;
    field?.closest("details")?.setAttribute("open", "");
    (field?.querySelector("select, input") ?? field)?.focus();
  }

  tidyAddress();
  showProgress();
  all("[data-upload]").forEach(takeDrops);
  all(".channel").forEach(plotColumn);
  all("#exclusion").forEach(followSelection);
  all("[data-watch]").forEach(followLogs);
  all("[data-edits]").forEach(warnOfUnsaved);
  goToField();
  addEventListener("hashchange", goToField);
  // At an address with a #field, a <meta> refresh would only scroll, and the progress never end.
  if (document.querySelector(".working")) addEventListener("load", () => location.reload());
})();
