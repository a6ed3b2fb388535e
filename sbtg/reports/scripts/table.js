// The sortable table of the samples, a page at a time.

const PAGE_ROWS = 15;
// The other inputs matter least, and a sample's own panel lists them.
const MOST_TABLE_INPUTS = 50;
// These are another case again, or all but.
const PHASE_MARKS = { confirmation: " (repeat)", nudge: " (nudge)" };

function tableColumns(samples) {
  const [evaluation, robustness, ...inputs] = samples.columns;
  const { verdict, mode, modes } = samples.requirement;
  const verdicts = {
    id: "verdict",
    name: "verdict",
    values: verdict.map((each) => -VERDICTS.indexOf(each)),
    cell: (index) => element("span", { className: verdict[index] }, verdict[index]),
  };
  const traces = {
    id: "trace",
    name: "trace",
    values: samples.all.map((index) => (samples.chart(index) ? 0 : 1)),
    cell: (index) => (samples.chart(index) ? element("button", { className: "overlay" }, "overlay") : "–"),
  };
  return [
    ...(samples.data.runs > 1 ? [{ id: "run", name: "run", values: samples.data.run }] : []),
    { ...evaluation, cell: (index) => `${evaluation.values[index]}${PHASE_MARKS[samples.data.phase[index]] ?? ""}` },
    verdicts,
    robustness,
    ...(modes.length > 1 ? [{ id: "mode", name: "mode", values: mode.map((each) => each || NaN) }] : []),
    traces,
    ...inputs.slice(0, MOST_TABLE_INPUTS),
  ];
}

/** In the table's order. Those without a value come last, either way. */
function sorted(samples, indices) {
  const column = tableColumns(samples).find((each) => each.id === view.sort.column) ?? samples.column("robustness");
  const [values, sign] = [column.values, view.sort.rising ? 1 : -1];
  const missing = (index) => Number.isNaN(values[index]);
  return [...indices].sort((a, b) => missing(a) - missing(b) || sign * (values[a] - values[b]) || a - b);
}

function drawTable(samples, rows) {
  const [table, columns] = [byId("table"), tableColumns(samples)];
  const focused = table.contains(document.activeElement) && document.activeElement.dataset.focus;
  const pages = Math.max(Math.ceil(rows.length / PAGE_ROWS), 1);
  view.page = Math.min(view.page, pages - 1);
  const first = view.page * PAGE_ROWS;
  const shown = rows.slice(first, first + PAGE_ROWS);
  table.tHead.replaceChildren(element("tr", {}, ...columns.map(heading)));
  table.tBodies[0].replaceChildren(...shown.map((index) => tableRow(samples, columns, index)));
  [...table.querySelectorAll("[data-focus]")].find((each) => each.dataset.focus === focused)?.focus({ preventScroll: true });
  byId("previous").disabled = view.page === 0;
  byId("following").disabled = view.page === pages - 1;
  byId("rows").textContent = rows.length
    ? `${showCount(first + 1)} to ${showCount(first + shown.length)} of ${showCount(rows.length)}`
    : "No sample passes the filters.";
}

function heading(column) {
  const button = element("button", { title: `Sort by ${column.name}` }, column.name);
  button.dataset.column = button.dataset.focus = column.id;
  const cell = element("th", { scope: "col" }, button);
  if (view.sort.column === column.id) cell.setAttribute("aria-sort", view.sort.rising ? "ascending" : "descending");
  return cell;
}

function tableRow(samples, columns, index) {
  const cells = columns.map((column) => element("td", {}, column.cell?.(index) ?? showValue(column, index)));
  const row = element("tr", { tabIndex: 0, className: index === samples.overlaid ? "overlaid" : "" }, ...cells);
  row.dataset.key = row.dataset.focus = samples.key(index);
  row.setAttribute("aria-selected", index === samples.selected);
  return row;
}
