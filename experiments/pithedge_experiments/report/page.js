// Draws the page's charts, and keeps them and its tables within the window or the paper.
"use strict";

// Under a finger a chart holds still, so that a swipe over it scrolls the page.
const touched = matchMedia("(any-pointer: coarse), (max-width: 600px)").matches;

function drawChart(id, { data, layout }) {
  const plot = document.getElementById(id), still = touched ? { dragmode: false } : {};
  const config = { displaylogo: false, showSendToCloud: false, showAxisDragHandles: !touched };
  if (touched) config.displayModeBar = false;
  Plotly.newPlot(plot, data, { ...layout, ...still, width: plot.clientWidth }, config);
}

// A table that is too wide becomes a list, in which each cell has its column's name.
function fit() {
  const tables = [...document.querySelectorAll("table")];
  tables.forEach(table => table.classList.remove("stacked"));
  tables
    .filter(table => table.offsetWidth > table.parentElement.clientWidth + 1)
    .forEach(table => table.classList.add("stacked"));
  const widths = [...document.querySelectorAll(".js-plotly-plot")].map(plot => [plot, plot.clientWidth]);
  for (const [plot, width] of widths) {
    if (Math.abs(plot.layout.width - width) > 1) Plotly.relayout(plot, { width });
  }
}

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  fit();
}

let resting;
addEventListener("resize", () => {
  clearTimeout(resting);
  resting = setTimeout(fit, 100);
});
addEventListener("load", fit);  // the first charts were sized before the scroll bar took its width
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
fit();
