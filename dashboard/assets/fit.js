// No table is cut off: it is set tighter, and failing that each row becomes a block of labelled cells.
{
  const fit = () => {
    for (const table of document.querySelectorAll(".scroll > table")) {
      const frame = table.parentNode;
      for (const way of ["whole", "tight", "blocks"]) {
        table.dataset.fit = way;
        if (frame.scrollWidth <= frame.clientWidth) break;
      }
    }
  };
  addEventListener("resize", fit);
  addEventListener("load", fit);
  document.addEventListener("toggle", fit, true);
  new MutationObserver((changes) => {
    if (changes.some(({ target }) => !target.closest(".js-plotly-plot, #strip, #form, #loader"))) fit();
  }).observe(document.documentElement, { childList: true, subtree: true });
}
