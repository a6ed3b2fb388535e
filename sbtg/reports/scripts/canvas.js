// A Bokeh plot whose layers are drawn again from rows of data. It draws users' text on a canvas.

const FONT = "system-ui, sans-serif";
const GRID_COLOUR = "#EEF1F4";
const OVERLAY_COLOUR = "#D98200";

/** Bokeh would read a string between dollar signs as mathematics. */
const plain = (text, width) => new Bokeh.PlainText({ text: shorten(text, width) });

class Canvas {
  /** A drag marks a box in these `dimensions`: "width" or "both". `options` are the figure's. */
  constructor(place, dimensions, options) {
    this.place = place;
    this.layers = {};
    this.box = new Bokeh.BoxSelectTool({ renderers: [], dimensions });
    const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
    const look = { sizing_mode: "stretch_width", outline_line_color: null, toolbar_location: null };
    this.plot = Bokeh.Plotting.figure({ x_range: range(), y_range: range(), tools: [this.box], ...look, ...options });
    for (const axis of [this.plot.xaxis, this.plot.yaxis]) {
      axis.axis_label_text_font_style = "normal";
      axis.axis_label_text_font = axis.major_label_text_font = FONT;
      axis.axis_line_color = axis.major_tick_line_color = COLOURS.grey;
      axis.minor_tick_line_color = null;
    }
    this.plot.grid.grid_line_color = GRID_COLOUR;
    this.plot.on_event("mouseleave", () => showTooltip(null));
  }

  /** A layer of this kind of glyph, which takes each of the `fields` from its rows. */
  addLayer(name, Glyph, fields, look = {}) {
    const source = new Bokeh.ColumnDataSource({ data: Object.fromEntries(fields.map((field) => [field, []])) });
    const bindings = Object.fromEntries(fields.map((field) => [field, { field }]));
    this.plot.add_glyph(new Glyph({ ...bindings, ...look }), source);
    this.layers[name] = { source, fields };
  }

  async show() {
    this.view = await Bokeh.Plotting.show(this.plot, this.place);
  }

  draw(name, rows) {
    const { source, fields } = this.layers[name];
    source.data = Object.fromEntries(fields.map((field) => [field, rows.map((row) => row[field])]));
  }

  /** What the side "x" or "y" shows now. */
  range(side) {
    const { start, end } = this.plot[`${side}_range`];
    return [start, end];
  }

  setRange(side, [start, end]) {
    this.plot[`${side}_range`].setv({ start, end });
  }

  /** Otherwise a drag is left to the page, which a finger scrolls with it. */
  takeDrags(wanted) {
    this.plot.toolbar.active_drag = wanted ? this.box : null;
    this.box.active = wanted;
  }

  /** `ticks` are [place, text]; without them the side is marked with numbers. */
  setAxis(side, title, ticks) {
    const [axis] = side === "x" ? this.plot.xaxes : this.plot.yaxes;
    axis.setv({
      axis_label: title && plain(title, 48),
      ticker: ticks ? new Bokeh.FixedTicker({ ticks: ticks.map(([place]) => place) }) : new Bokeh.BasicTicker(),
      major_label_overrides: new Map(ticks?.map(([place, text]) => [place, plain(text, 14)])),
    });
  }

  /** `act` gets the [least, greatest] `x` and `y` of a box that was dragged. */
  onBox(act) {
    this.plot.on_event("selectiongeometry", ({ geometry: { x0, x1, y0, y1 }, final }) => {
      if (final && x0 !== x1) act({ x: extent([x0, x1]), y: extent([y0, y1]) });
    });
  }

  /** `describe` gives the lines of a tooltip for a place in the plot, or null. */
  onHover(describe) {
    this.plot.on_event("mousemove", (event) => {
      const { left, top } = this.place.getBoundingClientRect();
      showTooltip(describe(event), left + event.sx, top + event.sy);
    });
  }
}

function showTooltip(lines, x, y) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.replaceChildren(...lines.map((line) => element("div", {}, line)));
  tooltip.style.left = `${Math.max(Math.min(x + 14, innerWidth - tooltip.offsetWidth - 20), 0)}px`;
  tooltip.style.top = `${y + 18}px`;
}

function padded([least, greatest], part) {
  const margin = part * (greatest - least) || part * Math.abs(least) || 1;
  return [least - margin, greatest + margin];
}
