// A card's buttons save its figure, its table as it is shown, or its YAML.
document.addEventListener("click", (event) => {
  const button = event.target.closest("button.save");
  if (!button) return;
  const card = button.closest(".card");
  if (button.value === "csv") return saveTable(card.querySelector("table"), button.name);
  if (button.value === "yaml") return saveText([card.querySelector("textarea").value], `${button.name}.yaml`);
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
  saveText(lines, `${name}.csv`);
}

function saveText(lines, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(lines));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}
