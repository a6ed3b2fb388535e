// Ties the filters, the plots, the table and the case together.

class Explorer {
  /** Show new data. What the reader has chosen stays as it is. */
  async show(data) {
    const fresh = new Samples((this.latest = data));
    // A long campaign's page holds a selection, which may drop the sample that is being read.
    if (!view.selected || fresh.byKey.has(view.selected)) this.samples = fresh;
    if (this.chart) return this.draw();
    byId("tools").hidden = false;
    [this.chart, this.scatters] = [new Chart(), [new Scatter("left"), new Scatter("right")]];
    this.draw();
    this.listen();
    for (const { canvas } of [...this.scatters, this.chart]) await canvas.show();
  }

  draw() {
    const { samples } = this;
    if (view.mode > samples.requirement.modes.length) view.mode = 0;
    const shown = samples.filtered();
    this.rows = sorted(samples, samples.brushed(shown));
    drawTable(samples, this.rows);
    drawCase(samples, this.chart);
    for (const scatter of this.scatters) scatter.draw(samples, shown, new Set(this.rows));
    this.drawFilters();
  }

  drawFilters() {
    const { data, requirement } = this.samples;
    byId("requirement-choice").hidden = data.requirements.length < 2;
    offer(byId("requirement"), data.requirements.map((each, k) => [k, each.name]), view.requirement);
    for (const verdict of VERDICTS) {
      const count = requirement.verdict.filter((each) => each === verdict).length;
      byId(`count-${verdict}`).textContent = `(${showCount(count)})`;
    }
    const modes = requirement.modes.map((rule, k) => [k + 1, rule ? `${k + 1}: ${rule}` : `${k + 1}`]);
    byId("mode-choice").hidden = !modes.length;
    offer(byId("mode"), [[0, "any"], ...modes], view.mode);
    byId("drag").value = view.drag;
    byId("reset").hidden = !view.brush && !Object.keys(view.zooms).length;
    for (const { canvas } of [...this.scatters, this.chart]) canvas.takeDrags(view.drag !== "scroll");
  }

  /** Redraw after a change to which samples are shown. */
  filter(change) {
    Object.assign(view, change, { page: 0 });
    this.draw();
  }

  /** Redraw after a change to which are selected, which is much quicker. */
  choose(change) {
    Object.assign(view, change);
    byId("copied").textContent = "";
    if (this.samples.data !== this.latest) return this.show(this.latest);
    drawTable(this.samples, this.rows);
    drawCase(this.samples, this.chart);
    for (const scatter of this.scatters) scatter.drawRings();
  }

  /** A case that the reader is studying stays selected, even if a watched campaign finds a worse. */
  study(change) {
    this.choose({ selected: this.samples.key(this.samples.selected), ...change });
  }

  listen() {
    const onChange = (id, change) => byId(id).addEventListener("change", ({ target }) => this.filter(change(target)));
    const onClick = (id, act) => byId(id).addEventListener("click", act);
    onChange("requirement", ({ value }) => ({ requirement: Number(value), mode: 0, brush: null, selected: null, overlaid: null }));
    onChange("mode", ({ value }) => ({ mode: Number(value) }));
    onChange("only-traced", ({ checked }) => ({ onlyTraced: checked }));
    for (const verdict of VERDICTS) {
      onChange(`show-${verdict}`, () => ({ verdicts: new Set(VERDICTS.filter((each) => byId(`show-${each}`).checked)) }));
    }
    for (const { side: plot } of this.scatters) {
      for (const side of ["x", "y"]) {
        onChange(`${plot}-${side}`, ({ value }) => ({ axes: { ...view.axes, [plot]: { ...view.axes[plot], [side]: value } } }));
      }
    }
    onChange("drag", ({ value }) => ({ drag: value }));
    onClick("reset", () => this.filter({ brush: null, zooms: {} }));
    onClick("previous", () => this.choose({ page: view.page - 1 }));
    onClick("following", () => this.choose({ page: view.page + 1 }));
    onClick("table", ({ target }) => this.useTable(target));
    byId("table").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches("tr") && this.useTable(target));
    onClick("compare", () => {
      const { samples } = this;
      this.study({ overlaid: samples.overlaid === null ? samples.key(samples.counterpart(samples.selected)) : null });
    });
    onClick("unzoom", () => this.choose({ span: null }));
    onClick("copy", copyTest);
    this.scatters.forEach((scatter) => this.listenTo(scatter));
    this.chart.canvas.onBox(({ x }) => this.study({ span: x }));
    this.chart.canvas.plot.on_event("doubletap", () => this.choose({ span: null }));
    addEventListener("resize", () => drawCase(this.samples, this.chart));
  }

  listenTo(scatter) {
    scatter.canvas.plot.on_event("tap", (place) => {
      const index = scatter.nearest(place);
      const row = this.rows.indexOf(index);
      if (index === null) return;
      this.choose({ selected: this.samples.key(index), page: row < 0 ? view.page : Math.floor(row / PAGE_ROWS) });
    });
    scatter.canvas.onBox((box) => {
      const side = (name) => ({ id: scatter.columns[name].id, range: box[name] });
      if (view.drag === "zoom") this.filter({ zooms: { ...view.zooms, [scatter.side]: box } });
      else this.filter({ brush: { x: side("x"), y: side("y") } });
    });
  }

  useTable(target) {
    const { column } = target.dataset;
    const key = target.closest("tr")?.dataset.key;
    if (column) {
      view.sort = { column, rising: view.sort.column !== column || !view.sort.rising };
      this.rows = sorted(this.samples, this.rows);
      this.choose({ page: 0 });
    } else if (target.matches("button.overlay")) {
      this.study({ overlaid: key === view.overlaid ? null : key });
    } else if (key) {
      this.choose({ selected: key });
    }
  }
}
