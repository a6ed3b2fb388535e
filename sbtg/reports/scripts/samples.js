// The samples, and what the reader has chosen. A sample is an index; its key outlasts an update.

const VERDICTS = ["satisfied", "inconclusive", "violated"];
// The near miss to overlay is among this part of the passes that come closest to a violation.
const NEAR_MISSES = 0.1;

const view = {
  requirement: 0,
  verdicts: new Set(VERDICTS),
  mode: 0,
  onlyTraced: false,
  axes: {}, // for each plot, the ids of the columns that the reader has put on `x` and `y`
  drag: matchMedia("(pointer: coarse)").matches ? "scroll" : "select", // or "zoom"
  zooms: {}, // for each plot that is zoomed, the ranges of `x` and `y`
  brush: null, // a dragged box: for `x` and `y` a column's id and a range
  sort: { column: "robustness", rising: true },
  page: 0,
  selected: null, // a key; null to follow the worst case
  overlaid: null,
  span: null, // of time, if the chart is zoomed
};

class Samples {
  constructor(data) {
    this.data = data;
    this.all = data.evaluation.map((_, index) => index);
    this.byKey = new Map(this.all.map((index) => [this.key(index), index]));
    // JSON has null for NaN, and texts for the infinities.
    const numbers = (values) => values.map((value) => (value === null ? NaN : Number(value)));
    // Each input's own irrational `spread` scatters its choices unlike any other's.
    this.inputs = data.inputs.map((input, k) => {
      return { ...input, id: `input ${k}`, values: numbers(input.values), spread: Math.sqrt(k + 2.1) };
    });
    for (const each of data.requirements) each.robustness = numbers(each.robustness);
  }

  get requirement() {
    return this.data.requirements[view.requirement];
  }

  /** All that can be plotted. The inputs that matter most come first. */
  get columns() {
    return [
      { id: "evaluation", name: "evaluation", values: this.data.evaluation },
      { id: "robustness", name: "robustness", values: this.requirement.robustness },
      ...this.requirement.columns.map((k) => this.inputs[k]),
    ];
  }

  column(id) {
    return this.columns.find((column) => column.id === id);
  }

  key(index) {
    return `${this.data.run[index]}:${this.data.evaluation[index]}`;
  }

  name(index) {
    const run = this.data.runs > 1 ? ` of run ${this.data.run[index]}` : "";
    return `evaluation ${showCount(this.data.evaluation[index])}${run}`;
  }

  chart(index) {
    return this.data.charts[this.data.chart[index]]?.[view.requirement] ?? null;
  }

  get selected() {
    return this.byKey.get(view.selected) ?? this.requirement.worst ?? 0;
  }

  get overlaid() {
    const index = this.byKey.get(view.overlaid);
    return index === undefined || index === this.selected ? null : index;
  }

  /** Those that pass the filters, whether or not they lie in the dragged box. */
  filtered() {
    const { verdict, mode } = this.requirement;
    return this.all.filter(
      (index) =>
        view.verdicts.has(verdict[index]) &&
        (!view.mode || mode[index] === view.mode) &&
        (!view.onlyTraced || this.chart(index)),
    );
  }

  /** Those of the `indices` that lie in the dragged box. */
  brushed(indices) {
    for (const { id, range } of view.brush ? [view.brush.x, view.brush.y] : []) {
      const places = this.places(this.column(id));
      indices = indices.filter((index) => range[0] <= places[index] && places[index] <= range[1]);
    }
    return indices;
  }

  /** Where a column's values are drawn. A choice's are spread out, and infinite ones are at the edge. */
  places({ id, values, choices, spread }) {
    if (choices) return values.map((value, k) => value + 0.6 * (((this.data.evaluation[k] * spread) % 1) - 0.5));
    if (id !== "robustness") return values;
    const [least, greatest] = extent([0, ...values]);
    const step = 0.07 * (greatest - least || 1);
    const within = (value) => Math.min(Math.max(value, least - step), greatest + step);
    return values.map((value) => (Number.isNaN(value) ? greatest + 2 * step : within(value)));
  }

  /** A near miss for a violation, and a violation for any other: the one with the nearest inputs. */
  counterpart(index) {
    const { verdict, robustness } = this.requirement;
    const wanted = verdict[index] === "violated" ? "satisfied" : "violated";
    let candidates = this.all.filter((other) => verdict[other] === wanted && this.chart(other));
    if (wanted === "satisfied") {
      candidates.sort((a, b) => robustness[a] - robustness[b]);
      candidates = candidates.slice(0, Math.ceil(NEAR_MISSES * candidates.length));
    }
    const distances = candidates.map(() => 0);
    for (const { values } of this.inputs) {
      const [least, greatest] = extent(values);
      candidates.forEach((other, k) => {
        distances[k] += ((values[other] - values[index]) / (greatest - least)) ** 2 || 0;
      });
    }
    return candidates[distances.indexOf(Math.min(...distances))] ?? null;
  }
}

/** The least and the greatest of the finite numbers. */
function extent(numbers) {
  let [least, greatest] = [Infinity, -Infinity];
  for (const number of numbers) {
    if (Number.isFinite(number)) [least, greatest] = [Math.min(least, number), Math.max(greatest, number)];
  }
  return least <= greatest ? [least, greatest] : [0, 0];
}

function showValue(column, index, digits) {
  const value = column.values[index];
  return column.choices && !Number.isNaN(value) ? column.choices[value][0] : showNumber(value, digits);
}
