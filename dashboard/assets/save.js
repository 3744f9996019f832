// A card's SVG and PNG buttons save its figure, and its CSV button saves its table as it is shown.
document.addEventListener("click", (event) => {
  const button = event.target.closest("button.save");
  if (!button) return;
  const card = button.closest(".card");
  if (button.value === "csv") return saveTable(card.querySelector("table"), button.name);
  const plot = card.querySelector(".js-plotly-plot");
  if (!plot) return;
  const size = { width: plot.clientWidth, height: plot.clientHeight, scale: button.value === "png" ? 3 : 1 };
  Plotly.downloadImage(plot, { format: button.value, filename: button.name, ...size });
});

function saveTable(table, name) {
  const field = (cell) => {
    const text = cell.textContent.trim();
    if (/^[-+]?[\d,]*\.?\d+$/.test(text)) return text.replaceAll(",", "");
    // A spreadsheet would run such text as a formula.
    return `"${/^[-+=@]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const lines = [...table.rows].map((row) => [...row.cells].map(field).join(",") + "\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  link.download = `${name}.csv`;
  link.click();
  URL.revokeObjectURL(link.href);
}
