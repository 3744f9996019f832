// A card's buttons save its figure, its table or its YAML. What is saved names the view that it is of.
{
  const viewOf = (card) => {
    const parts = [document.querySelector("[data-view]")?.dataset.view, card.dataset.ownView];
    const view = Object.assign({}, ...parts.map((each) => JSON.parse(each ?? "{}")));
    return Object.fromEntries(Object.entries(view).filter(([, value]) => value !== null));
  };
  const fileName = (card, name) => {
    const { study, condition } = viewOf(card);
    return [study, name, condition].filter(Boolean).map((each) => each.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)).join("-");
  };
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

  document.addEventListener("click", async (event) => {
    const button = event.target.closest("button.save");
    const card = button?.closest(".card");
    if (!card) return;
    if (button.value === "csv") saveTable(card, button.name);
    else if (button.value === "yaml") saveText([await settledText()], `${button.name}.yaml`);
    else if (button.value) saveFigure(card, button.value, button.name);
  });

  const saveFigure = (card, format, name) => {
    const plot = card.querySelector(".js-plotly-plot");
    if (!plot) return;
    const width = Math.max(plot.clientWidth, 560);
    const lines = [""];
    for (const said of Object.entries(viewOf(card)).map(([key, value]) => `${key}: ${value}. `)) {
      if (lines.at(-1) && (lines.at(-1) + said).length > width / 6.2) lines.push("");
      lines[lines.length - 1] += said;
    }
    // The caption has a strip of its own under the figure, where it can cover nothing.
    const caption = [`<b>${plain(card.querySelector("h2").textContent)}</b>`, ...lines.map(plain)];
    const room = 15 * caption.length + 12;
    const title = { text: caption.join("<br>"), font: { size: 11 }, xref: "container", x: 0.01, yref: "container", y: 0, yanchor: "bottom", pad: { b: room - 17 } };
    const height = plot.clientHeight + room;
    const layout = { ...plot.layout, title, width, height, margin: { ...plot.layout.margin, b: plot._fullLayout._size.b + room } };
    const figure = { data: plot.data, layout };
    Plotly.downloadImage(figure, { format, filename: fileName(card, name), width, height, scale: format === "png" ? 3 : 1 });
  };

  const NUMBER = String.raw`([-+]?[\d,]*\.?\d+)`;
  const WITH_INTERVAL = new RegExp(String.raw`^${NUMBER} \[?${NUMBER}(?:, | to )${NUMBER}\]?(\*?)$`);
  const SPAN = new RegExp(`^${NUMBER} to ${NUMBER}$`);
  const BOUND = new RegExp(`^(at most) ${NUMBER}$`);

  // A cell's parts, by what each adds to the name of its column.
  const partsOf = (cell) => {
    const names = cell.querySelector("small.names")?.textContent ?? "";
    const text = cell.querySelector("[data-value]")?.dataset.value ?? cell.textContent.replace(names, "").trim();
    let found;
    if ((found = text.match(WITH_INTERVAL))) return { "": found[1], ", low": found[2], ", high": found[3], ...(found[4] && { ", note": "too few patients differ" }) };
    if ((found = text.match(SPAN))) return { ", low": found[1], ", high": found[2] };
    if ((found = text.match(BOUND))) return { "": found[2], ", note": found[1] };
    return { "": text === "n/a" ? "" : text, ...(names.trim() && { ", note": names.trim() }) };
  };

  const field = (text = "") => {
    if (new RegExp(`^${NUMBER}(e-?\\d+)?$`).test(text)) return text.replace(/[,+]/g, "");
    // A spreadsheet would run such text as a formula.
    return text && `"${/^\s*[-+=@]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };

  const saveTable = (card, name) => {
    const [head, ...rows] = [...card.querySelector("table").rows].map((row) => [...row.cells]);
    const cells = rows.map((row) => row.map((cell, at) => (at ? partsOf(cell) : { "": cell.textContent.trim() })));
    const columns = head.flatMap((cell, at) =>
      ["", ", low", ", high", ", note"].filter((end) => cells.some((row) => end in row[at]) || !(end || rows.length)).map((end) => [cell.textContent + end, at, end]),
    );
    const view = Object.entries(viewOf(card));
    const lines = [
      [...columns.map(([title]) => title), ...view.map(([key]) => key)],
      ...cells.map((row) => [...columns.map(([, at, end]) => row[at][end]), ...view.map(([, value]) => value)]),
    ];
    saveText(lines.map((line) => line.map(field).join(",") + "\n"), `${fileName(card, name)}.csv`);
  };

  const saveText = (lines, name) => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(lines));
    link.download = name;
    link.click();
    URL.revokeObjectURL(link.href);
  };
}
