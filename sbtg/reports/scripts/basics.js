// What the other scripts share. Users' text reaches the page only as text, through `element`.

const byId = (id) => document.getElementById(id);

/** A new element. Children that are strings become text, and never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** On one line of so many letters at most. Long names tend to differ at their ends. */
function shorten(text, width) {
  const letters = [...text.replace(/\s+/g, " ")];
  const room = Math.max(width, 8);
  if (letters.length > room) letters.splice(room >> 1, letters.length - room + 1, "…");
  return letters.join("");
}

function showNumber(number, digits = 4) {
  if (Number.isNaN(number)) return "–";
  if (!Number.isFinite(number)) return number > 0 ? "∞" : "−∞";
  return String(Number.isInteger(number) ? number : Number(number.toPrecision(digits)));
}

const showCount = new Intl.NumberFormat("en").format;

/** Give a <select> these [value, text] options, unless it has them: a reader may be using it. */
function offer(select, options, value) {
  const signature = JSON.stringify(options);
  if (select.dataset.options !== signature) {
    select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
    select.dataset.options = signature;
  }
  if (select.value !== String(value)) select.value = value;
}

/** What was compressed with gzip and written as base64, as a response to read it from. */
function unpack(packed) {
  const letters = atob(packed);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}
