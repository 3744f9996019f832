// The SVG and PNG buttons of a card save that card's figure.
document.addEventListener("click", (event) => {
  const button = event.target.closest("button.save");
  const plot = button && button.closest(".card").querySelector(".js-plotly-plot");
  if (!plot) return;
  const size = { width: plot.clientWidth, height: plot.clientHeight, scale: button.value === "png" ? 3 : 1 };
  Plotly.downloadImage(plot, { format: button.value, filename: button.name, ...size });
});
