// One case over time, with another laid over it. `sbtg/plots/chart.py` makes the data.
// All panels and lanes are in one plot, whose vertical coordinate is pixels from its top.

// In pixels.
const LEAST_PANEL_HEIGHT = 72;
const LONE_PANEL_HEIGHT = 200;
const TITLE_HEIGHT = 26;
const LANE_HEIGHT = 30;
const LETTER_WIDTH = 6.6;
// With fewer samples than this, each is marked: the lines between them were not simulated.
const SPARSE = 30;
// A state that a lane has for less than this part of the time is marked, or it would be missed.
const BRIEF = 0.01;
const MOMENT_WORDS = { trigger: "trigger", deadline: "missed deadline", violated: "violated" };

class Chart {
  constructor() {
    this.canvas = new Canvas(byId("chart"), "width", { min_border_left: 48 });
    const add = this.canvas.addLayer.bind(this.canvas);
    const sides = ["left", "right", "top", "bottom"];
    const text = { text_font: FONT, text_font_size: "12px", background_fill_color: "white", background_fill_alpha: 0.7 };
    add("window", Bokeh.Quad, sides, { fill_color: COLOURS.shade, line_color: null });
    add("floors", Bokeh.HSpan, ["y"], { line_color: COLOURS.grey, line_width: 0.6 });
    add("moments", Bokeh.VSpan, ["x", "line_color"]);
    add("limits", Bokeh.MultiLine, ["xs", "ys"], { line_color: COLOURS.red, line_width: 1.3, line_dash: "dashed" });
    add("curves", Bokeh.MultiLine, ["xs", "ys", "line_color"], { line_width: 1.8 });
    add("bars", Bokeh.Quad, [...sides, "fill_color", "line_color", "fill_alpha", "line_alpha"]);
    add("marks", Bokeh.Scatter, ["x", "y", "marker", "size", "fill_color", "line_color"], { line_width: 1.5 });
    add("captions", Bokeh.Text, ["x", "y", "text", "text_color", "text_align", "x_offset"], text);
    this.canvas.plot.ygrid.grid_line_color = null;
    this.canvas.setAxis("x", "time");
    this.canvas.onHover((place) => this.describe(place));
  }

  draw(chart, other) {
    const times = [chart, other].flatMap((each) => each?.panels.flatMap((panel) => panel.line[0]) ?? []);
    this.span = view.span ?? padded(extent(times), 0.015);
    this.letters = Math.floor((byId("chart").clientWidth - 60) / LETTER_WIDTH);
    this.panelHeight = Math.max(LEAST_PANEL_HEIGHT, LONE_PANEL_HEIGHT / chart.panels.length);
    this.rows = Object.fromEntries(Object.keys(this.canvas.layers).map((name) => [name, []]));
    this.panels = chart.panels.map((panel) => [panel, other?.panels.find((each) => each.title === panel.title)]);
    const ticks = this.panels.flatMap(([panel, twin], k) => this.addPanel(panel, twin, k, chart.closest));
    const lanesTop = chart.panels.length * (TITLE_HEIGHT + this.panelHeight) + 6;
    chart.lanes.forEach((lane, k) => this.addLane(lane, lanesTop + k * LANE_HEIGHT));
    const height = lanesTop + chart.lanes.length * LANE_HEIGHT + 2;
    if (chart.window) this.rows.window.push({ left: chart.window[0], right: chart.window[1], top: 0, bottom: height });
    this.rows.moments = Object.entries(chart.moments).map(([name, x]) => ({ x, line_color: COLOURS.moments[name] }));
    this.canvas.plot.height = height + 52;
    this.canvas.setRange("x", this.span);
    this.canvas.setRange("y", [height, 0]);
    this.canvas.setAxis("y", null, ticks);
    for (const [name, rows] of Object.entries(this.rows)) this.canvas.draw(name, rows);
  }

  /** It gives the ticks of the panel's scale, which fits what is in sight. */
  addPanel(panel, twin, place, closest) {
    const top = place * (TITLE_HEIGHT + this.panelHeight) + TITLE_HEIGHT;
    const colour = panel.is_input ? COLOURS.green : COLOURS.blue;
    const names = [...new Set([...panel.names, ...(twin?.names ?? [])])];
    const curves = [[twin, OVERLAY_COLOUR], [panel, colour]].filter(([each]) => each);
    const lines = [...curves.map(([each]) => cornersOf(each, names)), ...panel.limits.map(([, line]) => line)];
    const seen = [...lines.flatMap((line) => this.inSight(line)), ...((!view.span && panel.extent) || [])];
    const [least, greatest] = padded(extent(seen), 0.12);
    const pixel = (value) => (value === null ? NaN : top + (this.panelHeight * (greatest - value)) / (greatest - least));
    const mark = (x, value, marker, size, line_color, fill_color = line_color) =>
      this.rows.marks.push({ x, y: pixel(value), marker, size, line_color, fill_color });

    curves.forEach(([each, line_color], k) => {
      this.rows.curves.push({ xs: lines[k][0], ys: lines[k][1].map(pixel), line_color });
      const [times, values] = numbered(each, names);
      if (each.style === "stems" || (!each.is_input && times.length < SPARSE)) {
        times.forEach((time, j) => mark(time, values[j], "circle", 4, line_color));
      }
    });
    for (const [, [xs, values]] of panel.limits) {
      this.rows.limits.push({ xs, ys: values.map(pixel) });
      // It may apply at single samples, which only a mark shows.
      if (xs.length < SPARSE) xs.forEach((time, j) => mark(time, values[j], "dash", 6, COLOURS.red));
    }
    if (closest?.[0] === place) mark(closest[1], closest[2], "circle", 11, COLOURS.ink, null);
    this.rows.floors.push({ y: top + this.panelHeight });
    const bounds = panel.limits.map(([bound]) => bound).join(", ");
    const title = shorten(panel.title, this.letters - (bounds ? 16 : 0));
    this.addCaption(title, colour, top);
    if (bounds) this.addCaption(shorten(`limit: ${bounds}`, this.letters - title.length - 2), COLOURS.red, top, "right");
    const ticks = names.length ? names.map((name, k) => [k, name]) : roundNumbers(least, greatest, panel.style === "steps");
    return ticks.filter(([value]) => least <= value && value <= greatest).map(([value, text]) => [pixel(value), text]);
  }

  /** A line's values in the span of time, with those just outside it that it leads to. */
  inSight([times, values]) {
    const [start, end] = this.span;
    return values.filter((_, k) => (times[k + 1] ?? times[k]) >= start && (times[k - 1] ?? times[k]) <= end);
  }

  addLane([text, depth, stretches], top) {
    const indent = Math.min(depth, 8);
    const y = top + 0.8 * LANE_HEIGHT;
    this.addCaption(shorten(text, this.letters - 2 * indent), COLOURS.ink, y - 6, "left", 9 * indent);
    for (const [state, counts, spans] of stretches) {
      const colours = { fill_color: COLOURS.lanes[state], line_color: COLOURS.lanes[state] };
      const look = { ...colours, fill_alpha: counts ? 1 : 0.55, line_alpha: Number(counts) };
      const half = counts ? 4 : 1.5;
      for (const [left, right] of spans) this.rows.bars.push({ ...look, left, right, top: y - half, bottom: y + half });
      const length = spans.reduce((sum, [start, end]) => sum + end - start, 0);
      if (counts && length < BRIEF * (this.span[1] - this.span[0])) {
        for (const [x] of spans) this.rows.marks.push({ ...colours, x, y, marker: "diamond", size: 11 });
      }
    }
  }

  addCaption(text, text_color, y, text_align = "left", indent = 0) {
    const [x, x_offset] = text_align === "left" ? [this.span[0], 4 + indent] : [this.span[1], -2];
    this.rows.captions.push({ x, y, text, text_color, text_align, x_offset });
  }

  /** The sample of the panel under the pointer that is nearest in time, and the overlaid case's. */
  describe({ x, y }) {
    const pair = this.panels?.[Math.floor(y / (TITLE_HEIGHT + this.panelHeight))];
    const lines = (pair ?? []).filter((panel) => panel?.line[0].length).map((panel, k) => {
      const [times, values] = panel.line;
      const j = times.reduce((best, time, j) => (Math.abs(time - x) < Math.abs(times[best] - x) ? j : best), 0);
      const value = panel.names[values[j]] ?? showNumber(values[j] ?? NaN, 5);
      return `${k ? "overlaid" : panel.title}: ${value} at time ${showNumber(times[j], 6)} ${panel.notes[j] ?? ""}`;
    });
    return lines.length ? lines : null;
  }
}

/** A panel's times and values. A text is given by its place among the `names`. */
function numbered({ line: [times, values], names: own }, names) {
  return [times, own.length ? values.map((code) => (code === null ? null : names.indexOf(own[code]))) : values];
}

/** The points to join by straight lines. */
function cornersOf(panel, names) {
  const [times, values] = numbered(panel, names);
  if (panel.style === "stems") {
    return [times.flatMap((time) => [time, time, time]), values.flatMap((height) => [0, height, null])];
  }
  if (panel.style !== "steps") return [times, values];
  return [times.flatMap((time) => [time, time]).slice(1), values.flatMap((value) => [value, value]).slice(0, -1)];
}

/** Two to four ticks for a scale, each with its text. */
function roundNumbers(least, greatest, whole) {
  const power = 10 ** Math.floor(Math.log10((greatest - least) / 4));
  const step = Math.max([1, 2, 5, 10].map((each) => each * power).find((each) => (greatest - least) / each <= 4), whole);
  const ticks = [0, 1, 2, 3, 4].map((k) => (Math.ceil(least / step) + k) * step);
  return ticks.map((value) => [value, showNumber(value, 10)]);
}

/** The chart's legend, as elements. */
function legendOf(chart, overlaidName) {
  const key = (words, border) => {
    const swatch = element("i");
    swatch.style.borderTop = border;
    return element("span", {}, swatch, words);
  };
  const states = new Set(chart.lanes.flatMap(([, , stretches]) => stretches.map(([state]) => state)));
  const time = (number) => showNumber(number, 6);
  const moment = ([name, at]) => key(`${MOMENT_WORDS[name]}, at ${time(at)}`, `2px solid ${COLOURS.moments[name]}`);
  return [
    overlaidName && key(overlaidName, `2px solid ${OVERLAY_COLOUR}`),
    ...Object.entries(COLOURS.lanes).map(([state, colour]) => states.has(state) && key(state, `9px solid ${colour}`)),
    states.size && element("span", {}, "◆ for a moment only"),
    states.size && key("thin: not asked there", `3px solid ${COLOURS.grey}`),
    chart.panels.some((panel) => panel.limits.length) && key("limit, where it applies", `2px dashed ${COLOURS.red}`),
    chart.window && key(`deciding window, ${chart.window.map(time).join(" to ")}`, `12px solid ${COLOURS.shade}`),
    ...Object.entries(chart.moments).map(moment),
    chart.closest && element("span", {}, `◯ sets the robustness, at ${time(chart.closest[1])}`),
  ].filter(Boolean);
}
