// Every control draws the page anew. This keeps the reader's place, the keyboard's, and each tab's.
{
  const controls = () => [...document.querySelectorAll("nav a, .switch a, .picker button")];
  const nameOf = (control) => control.closest(".picker")?.id ?? control.textContent;
  const pause = () => new Promise((resume) => setTimeout(resume, 30));
  const here = () => location.pathname + location.search;
  const seen = () => JSON.parse(sessionStorage.getItem("seen") ?? "{}");
  let lastUsed = null;
  let filledIn = null;
  let waiting = [];

  document.addEventListener("focusin", (event) => {
    if (controls().includes(event.target)) lastUsed = nameOf(event.target);
  });
  document.addEventListener("pointerdown", () => (lastUsed = null));
  document.addEventListener("click", (event) => event.target.id === "skip" && document.getElementById("page").focus());

  // Dash runs a page's callbacks before that page is in the document.
  const mounted = async (id) => {
    for (let tries = 0; tries < 100 && !document.getElementById(id); tries++) await pause();
    return document.getElementById(id);
  };

  // One at a time, from those in sight outwards, so that the page answers meanwhile.
  const drawFigures = async (own) => {
    const distance = ([room]) => Math.abs(document.getElementById(room)?.getBoundingClientRect().top ?? 0);
    while (own.length) {
      await pause();
      await mounted(own[0][0]);
      if (own !== waiting) return;
      const [room, graph] = own.sort((a, b) => distance(a) - distance(b)).shift();
      if (document.getElementById(room)) dash_clientside.set_props(room, { children: graph });
      for (let tries = 0; tries < 60 && document.getElementById(room)?.querySelector(".main-svg") === null; tries++) await pause();
    }
  };

  window.askForPage = () => {
    const isDrawn = filledIn === here();
    filledIn = null;
    return isDrawn ? dash_clientside.no_update : { link: here(), seen: seen(), at: Date.now() };
  };

  window.arrived = async (arrival) => {
    if (arrival) drawFigures((waiting = Object.entries(arrival.figures)));
    if (arrival?.asked !== here()) return;
    if (arrival.page) sessionStorage.setItem("seen", JSON.stringify({ ...seen(), [arrival.page]: arrival.link }));
    // The address names the result, so that it means the same when there are newer ones.
    if (arrival.link !== here()) {
      history.replaceState(history.state, "", arrival.link + location.hash);
      filledIn = here();
      dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
    }
    await pause();
    const heading = document.querySelector("h1, h2")?.textContent;
    document.title = heading ? `${heading} - glycoloop` : "glycoloop";
    if (location.hash) (await mounted(location.hash.slice(1)))?.scrollIntoView();
    if (document.activeElement !== document.body) return;
    controls().find((control) => nameOf(control) === lastUsed)?.focus({ preventScroll: true });
  };
}
