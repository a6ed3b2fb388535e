// The panel of the selected sample: its facts, its chart, its inputs, and a test that repeats it.

function drawCase(samples, plot) {
  const [index, overlaid] = [samples.selected, samples.overlaid];
  const { verdict, robustness, mode, notes } = samples.requirement;
  const name = samples.name(index);
  byId("case-title").replaceChildren(
    `${name[0].toUpperCase()}${name.slice(1)}: `,
    element("span", { className: verdict[index] }, verdict[index]),
    Number.isNaN(robustness[index]) ? ", as its simulation failed" : `, robustness ${showNumber(robustness[index], 6)}`,
  );
  const seed = samples.data.seed[index];
  byId("case-facts").textContent = [
    `Phase: ${samples.data.phase[index]}.`,
    mode[index] && `Failure mode ${mode[index]}.`,
    seed && `The simulator's seed was ${seed}.`,
    notes[index],
  ].filter(Boolean).join(" ");

  const chart = samples.chart(index);
  const other = chart && overlaid !== null ? samples.chart(overlaid) : null;
  const isTimed = Boolean(chart?.panels.some((panel) => panel.line[0].length > 1));
  const compare = byId("compare");
  compare.textContent = overlaid !== null ? "Remove the overlay" : `Overlay a ${verdict[index] === "violated" ? "near miss" : "violation"}`;
  compare.disabled = overlaid === null && (!chart || samples.counterpart(index) === null);
  byId("unzoom").hidden = !(view.span && isTimed);
  byId("copy").hidden = !samples.requirement.test;
  byId("test").textContent = samples.requirement.test ? testOf(samples, index) : "";
  byId("chart-note").textContent = noteOn(chart, isTimed);
  byId("chart").hidden = !isTimed;
  const otherName = other && `${samples.name(overlaid)}: ${verdict[overlaid]}, robustness ${showNumber(robustness[overlaid])}`;
  byId("chart-legend").replaceChildren(...(isTimed ? legendOf(chart, otherName) : []));
  byId("case-inputs").replaceChildren(inputsTable(samples, overlaid === null ? [index] : [index, overlaid]));
  if (isTimed) plot.draw(chart, other);
}

function noteOn(chart, isTimed) {
  if (!chart) return "This page has no trace of it. To get one, copy it as a test and simulate it again.";
  if (!isTimed) {
    const value = ({ names, line: [, [first]] }) => names[first] ?? showNumber(first ?? NaN, 6);
    return `It gives ${chart.panels.map((panel) => `${panel.title} = ${value(panel)}`).join(", ")}.`;
  }
  return [
    "Drag across the chart to zoom in time.",
    !chart.whole && "This trace was thinned, so its times are approximate; its verdict is from the whole trace.",
    chart.left_out.length && `Not shown: ${chart.left_out.join(", ")}.`,
  ].filter(Boolean).join(" ");
}

function inputsTable(samples, indices) {
  const headings = ["input", ...indices.map((index) => samples.name(index))];
  const rows = samples.inputs.map((input) => {
    const cells = indices.map((index) => element("td", {}, showValue(input, index, 6)));
    return element("tr", {}, element("td", { className: "text" }, input.name), ...cells);
  });
  const head = element("thead", {}, element("tr", {}, ...headings.map((words) => element("th", {}, words))));
  return element("table", {}, head, element("tbody", {}, ...rows));
}

/** In Python, with every digit of its inputs. An event that it lacks has no value. */
function testOf(samples, index) {
  const pairs = samples.inputs
    .filter((input) => !Number.isNaN(input.values[index]))
    .map(({ literal, values, choices }) => [literal, choices ? choices[values[index]][1] : values[index]]);
  if (samples.data.seed[index]) pairs.push(["'seed'", samples.data.seed[index]]);
  const [opening, middle, closing] = samples.requirement.test;
  const lines = pairs.map(([name, value]) => `        ${name}: ${value},\n`).join("");
  const run = samples.data.runs > 1 ? `_of_run_${samples.data.run[index]}` : "";
  return `${opening}${samples.data.evaluation[index]}${run}${middle}${lines}${closing}`;
}

async function copyTest() {
  const test = byId("test");
  test.hidden = false;
  try {
    await navigator.clipboard.writeText(test.textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(test);
    byId("copied").textContent = "This browser keeps its clipboard closed: copy the selected text.";
  }
}
