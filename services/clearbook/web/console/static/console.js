// Links, forms and keys, and keeping the page live. Every view also works without this script.
import "./timeline.js";
import { busy, figure, show, tell } from "./views.js";

const PULSE_MS = 1500;
const SLOWEST_PULSE_MS = 15_000;
const explanation = document.getElementById("explanation");
const pulse = document.getElementById("pulse");
let explained = null;
let entry = pulse?.dataset.entry;

async function copy(link, url) {
  try {
    await navigator.clipboard.writeText(url.href);
    link.textContent = "Copied";
    setTimeout(() => (link.textContent = "Copy link"), 1500);
  } catch {
    // Browsers offer the clipboard only on HTTPS and loopback.
    tell(`Copy this link: ${url.href}`);
  }
}

async function visit(link, url) {
  const opens = link.dataset.figure;
  const within = explanation?.contains(link);
  if (!(await show(url, "push"))) return;
  explained = opens ?? explained;
  if (link.id === "close") figure(explained)?.focus();
  else if (opens || within) {
    explanation.scrollTop = 0;
    explanation.focus();
  } else if (link.rel === "next" && !explanation) scrollTo(0, 0);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  const url = new URL(link.getAttribute("href"), location);
  if (url.pathname !== location.pathname || url.hash || !link.closest("[data-region], [data-copy]")) return;
  if (link.hasAttribute("data-leave")) return;
  event.preventDefault();
  if (link.hasAttribute("data-copy")) copy(link, url);
  else visit(link, url);
});

document.addEventListener("submit", (event) => {
  if (event.target.method !== "get" || event.target.hasAttribute("data-leave")) return;
  event.preventDefault();
  const url = new URL(location.pathname, location);
  url.search = new URLSearchParams([...new FormData(event.target)].filter(([, value]) => value));
  show(url, "push");
});

// The server would refuse it too, but only after the browser has left the page.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.most) return;
  const most = Number(target.dataset.most);
  target.setCustomValidity(target.files[0]?.size > most ? `A file has at most ${most / 1e6} MB here.` : "");
  target.reportValidity();
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  tell("");
  document.getElementById("close")?.click();
});

addEventListener("popstate", () => location.hash || location.reload());

async function beat() {
  let state = "Offline";
  const began = performance.now();
  try {
    const response = await fetch("/pulse", { signal: AbortSignal.timeout(10_000) });
    if (response.status === 401) return location.reload();
    if (response.ok) {
      state = "Online";
      const head = await response.text();
      const stale = head !== entry && !busy() && !document.hidden;
      if (stale && (await show(location.href, "keep"))) entry = head;
    }
  } catch (error) {
    pulse.title = error.message;
  }
  if (pulse.dataset.state === "Offline" && state === "Online") tell("");
  if (pulse.dataset.state !== state) pulse.textContent = pulse.dataset.state = state;
  // A page that is slow to make is refreshed less often, so that open tabs leave the server free.
  setTimeout(beat, Math.min(Math.max(PULSE_MS, 3 * (performance.now() - began)), SLOWEST_PULSE_MS));
}

if (pulse) beat();
