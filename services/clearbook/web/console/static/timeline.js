// Dragging a time, or stepping it from entry to entry with the arrow keys.
import { show } from "./views.js";

const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
let moved = null;
let loading = false;

function address(slider) {
  const url = new URL(location);
  url.hash = "";
  url.searchParams.delete("cursor");
  // At the book's clock, a time follows it.
  const reachesClock = slider.parentElement.querySelector("[data-clock]");
  if (reachesClock && slider.value === slider.max) url.searchParams.delete(slider.dataset.time);
  else url.searchParams.set(slider.dataset.time, new Date(slider.value * 1000).toISOString().replace(".000", ""));
  return url;
}

// One request at a time, always for the latest position.
async function follow(slider) {
  moved = slider;
  if (loading) return;
  loading = true;
  while (moved) {
    const url = address(moved);
    moved = null;
    await show(url, "replace");
  }
  loading = false;
}

function step(slider, direction) {
  const marks = [...slider.parentElement.querySelectorAll("[data-second]")];
  const seconds = marks.map((mark) => Number(mark.dataset.second));
  const now = slider.valueAsNumber;
  slider.value = direction > 0
    ? (seconds.find((second) => second > now) ?? slider.max)
    : (seconds.findLast((second) => second < now) ?? slider.min);
  follow(slider);
}

for (const slider of document.querySelectorAll("input[data-time]")) {
  slider.addEventListener("input", () => follow(slider));
  slider.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS) || event.altKey || event.metaKey) return;
    event.preventDefault();
    step(slider, STEPS[event.key]);
  });
}
