// The two linked plots of the samples.

const MARKERS = {
  satisfied: { marker: "circle", fill_color: COLOURS.grey, line_color: null },
  inconclusive: { marker: "x", fill_color: null, line_color: COLOURS.amber, line_width: 2 },
  violated: { marker: "triangle", fill_color: COLOURS.red, line_color: null },
};
// In pixels: how near to a sample the pointer must come.
const REACH = 12;

class Scatter {
  /** `side` is "left" or "right". */
  constructor(side) {
    this.side = side;
    this.canvas = new Canvas(byId(`${side}-plot`), "both", { height: 290 });
    const thin = { line_color: COLOURS.red, line_width: 0.8 };
    this.canvas.addLayer("zero across", Bokeh.HSpan, ["y"], thin);
    this.canvas.addLayer("zero up", Bokeh.VSpan, ["x"], thin);
    for (const verdict of VERDICTS) {
      this.canvas.addLayer(verdict, Bokeh.Scatter, ["x", "y", "size", "fill_alpha", "line_alpha"], MARKERS[verdict]);
    }
    const outline = { fill_color: null, line_color: COLOURS.ink, line_dash: "dotted" };
    this.canvas.addLayer("box", Bokeh.Quad, ["left", "right", "bottom", "top"], outline);
    this.canvas.addLayer("rings", Bokeh.Scatter, ["x", "y", "line_color"], { size: 16, fill_color: null, line_width: 2 });
    this.canvas.onHover((place) => this.describe(this.nearest(place)));
  }

  /** Of the `shown` samples, those that are not `kept` are faint. */
  draw(samples, shown, kept) {
    const [, , first, second] = samples.columns.map((column) => column.id);
    const progress = { x: "evaluation", y: "robustness" };
    const usual = this.side === "left" ? progress : { x: first ?? "evaluation", y: second ?? "robustness" };
    const chosen = { ...usual, ...view.axes[this.side] };
    const subject = `${view.requirement} ${chosen.x} ${chosen.y}`;
    if (subject !== this.subject) delete view.zooms[this.side];
    Object.assign(this, { samples, shown, subject, columns: {}, places: {} });
    for (const side of ["x", "y"]) {
      const column = (this.columns[side] = samples.column(chosen[side]));
      this.places[side] = samples.places(column);
      offer(byId(`${this.side}-${side}`), samples.columns.map((each) => [each.id, each.name]), column.id);
      this.markSide(side, column);
      this.canvas.setRange(side, view.zooms[this.side]?.[side] ?? padded(extent(this.places[side]), 0.05));
    }
    const size = Math.min(Math.max(160 / Math.sqrt(samples.all.length), 3.5), 7);
    for (const verdict of VERDICTS) {
      const own = shown.filter((index) => samples.requirement.verdict[index] === verdict);
      const rows = own.map((index) => {
        const alpha = kept.has(index) ? 0.9 : 0.12;
        return { ...this.at(index), size: verdict === "satisfied" ? size : 1.4 * size, fill_alpha: alpha, line_alpha: alpha };
      });
      this.canvas.draw(verdict, rows);
    }
    const { x, y } = view.brush ?? {};
    const isOwn = x?.id === chosen.x && y.id === chosen.y;
    this.canvas.draw("box", isOwn ? [{ left: x.range[0], right: x.range[1], bottom: y.range[0], top: y.range[1] }] : []);
    this.drawRings();
  }

  markSide(side, { id, name, values, choices }) {
    const isRobustness = id === "robustness";
    const step = Math.ceil(choices?.length / 12);
    const ticks = choices?.map(([text], place) => [place, text]).filter(([place]) => place % step === 0);
    this.canvas.setAxis(side, isRobustness && values.some(Number.isNaN) ? "robustness (failures at the far end)" : name, ticks);
    this.canvas.draw(side === "x" ? "zero up" : "zero across", isRobustness ? [{ [side]: 0 }] : []);
  }

  drawRings() {
    const rings = [[this.samples.selected, COLOURS.ink], [this.samples.overlaid, OVERLAY_COLOUR]];
    const rows = rings.filter(([index]) => index !== null).map(([index, line_color]) => ({ ...this.at(index), line_color }));
    this.canvas.draw("rings", rows);
  }

  at(index) {
    return { x: this.places.x[index], y: this.places.y[index] };
  }

  /** The shown sample nearest to a place; null if none is within reach. */
  nearest({ x, y }) {
    const { inner_width: width, inner_height: height } = this.canvas.plot;
    const [[left, right], [bottom, top]] = [this.canvas.range("x"), this.canvas.range("y")];
    let [found, least] = [null, REACH];
    for (const index of this.shown) {
      const at = this.at(index);
      const distance = Math.hypot((width * (at.x - x)) / (right - left), (height * (at.y - y)) / (top - bottom));
      if (distance < least) [found, least] = [index, distance];
    }
    return found;
  }

  describe(index) {
    if (index === null) return null;
    const { samples } = this;
    const inputs = Object.values(this.columns).filter((column) => column.literal);
    const values = [samples.column("robustness"), ...inputs].map((column) => `${column.name} = ${showValue(column, index)}`);
    return [`${samples.name(index)}: ${samples.requirement.verdict[index]}`, ...values];
  }
}
