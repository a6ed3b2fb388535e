// A watched page. It may not fetch a file, so it loads its newest version in a hidden frame, which
// sends its content up. The sections that have changed are then replaced in place.

const NEWS = "?news=";
// In seconds: between two looks for news, and without any before the page says that it is stale.
const LOOK_AGAIN = 2;
const STALE = 120;

const isNewsFrame = () => window.parent !== window && location.search.startsWith(NEWS);

/** The page as it was written, before any script or reader has changed it. */
function content() {
  const sections = [...document.querySelector("main").children].map((each) => [each.id, each.outerHTML]);
  return { title: document.title, sections, samples: byId("samples").textContent };
}

function sendNews() {
  // Only the same site may hear it. Files have no site.
  window.parent.postMessage(content(), location.protocol === "file:" ? "*" : location.origin);
}

/** The content of the newest version; null if it cannot be loaded just now. */
function fetchNews() {
  return new Promise((resolve) => {
    const frame = element("iframe", { hidden: true, src: `${location.href.split(/[?#]/)[0]}${NEWS}${Date.now()}` });
    const hear = (event) => event.source === frame.contentWindow && end(event.data);
    const end = (news) => {
      removeEventListener("message", hear);
      frame.remove();
      resolve(news);
    };
    addEventListener("message", hear);
    frame.addEventListener("load", () => setTimeout(end, 1000 * LOOK_AGAIN, null));
    document.body.append(frame);
  });
}

/** Follow the campaign until its page is no longer watched. */
async function follow(shown, showSamples) {
  setInterval(showAge, 1000);
  showAge();
  while (byId("progress")) {
    await new Promise((resolve) => setTimeout(resolve, 1000 * LOOK_AGAIN));
    const news = !document.hidden && (await fetchNews());
    if (!news) continue;
    document.title = news.title;
    keepingThePlace(() => replaceSections(new Map(shown.sections), news.sections));
    showAge();
    if (news.samples !== shown.samples) await showSamples(news.samples);
    shown = news;
  }
}

function replaceSections(before, sections) {
  const main = document.querySelector("main");
  const wanted = new Map(sections);
  for (const id of before.keys()) if (!wanted.has(id)) byId(id).remove();
  let previous = null;
  for (const [id, markup] of sections) {
    if (markup !== before.get(id)) {
      const fresh = element("template", { innerHTML: markup }).content.firstElementChild;
      const old = byId(id);
      if (old) carryOverFolds(old, fresh);
      if (old) old.replaceWith(fresh);
      else if (previous) previous.after(fresh);
      else main.prepend(fresh);
    }
    previous = byId(id);
  }
}

/** A fold or a heading is known by its words without their numbers, and by its place among its like. */
function landmarks(section, selector) {
  const seen = new Map();
  return new Map(
    [...section.querySelectorAll(selector)].map((each) => {
      const words = each.textContent.replace(/[\d,.]+|s\b/g, "");
      seen.set(words, (seen.get(words) ?? 0) + 1);
      return [`${words} ${seen.get(words)}`, each];
    }),
  );
}

function carryOverFolds(old, fresh) {
  const folds = landmarks(fresh, "summary");
  for (const [key, summary] of landmarks(old, "summary")) {
    if (folds.has(key)) folds.get(key).parentElement.open = summary.parentElement.open;
  }
}

/** The heading nearest to the top of the window stays where it is on the screen. */
function keepingThePlace(change) {
  const headings = () => landmarks(document.querySelector("main"), "h2, h3:not(#case-title), #drag");
  const top = (heading) => heading.getBoundingClientRect().top;
  const places = [...headings()].filter(([, each]) => each.offsetParent).map(([key, each]) => [key, top(each)]);
  const isAtTop = scrollY === 0;
  change();
  const after = headings();
  const [key, was] = places.filter(([key]) => after.has(key)).sort((a, b) => Math.abs(a[1]) - Math.abs(b[1]))[0] ?? [];
  if (key && !isAtTop) scrollBy(0, top(after.get(key)) - was);
}

function showAge() {
  const progress = byId("progress");
  if (!progress) return;
  const written = new Date(1000 * progress.dataset.written);
  const isStale = Date.now() - written > 1000 * STALE;
  byId("age").className = isStale ? "caution" : "small";
  byId("age").textContent = isStale
    ? `But this page is from ${written.toLocaleString()}. Is sbtg report --watch still running?`
    : `As of ${written.toLocaleTimeString()}. This page updates itself.`;
}
