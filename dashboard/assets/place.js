// Every control draws the page anew. This keeps the reader's place, and the keyboard's.
{
  const controls = () => [...document.querySelectorAll("nav a, .switch a, .picker button")];
  const nameOf = (control) => control.closest(".picker")?.id ?? control.textContent;
  const pause = () => new Promise((resume) => setTimeout(resume, 30));
  let lastUsed = null;

  document.addEventListener("focusin", (event) => {
    if (controls().includes(event.target)) lastUsed = nameOf(event.target);
  });
  document.addEventListener("pointerdown", () => (lastUsed = null));

  // Dash runs a page's callbacks before that page is in the document.
  window.mounted = async (id) => {
    for (let tries = 0; tries < 100 && !document.getElementById(id); tries++) await pause();
    return document.getElementById(id);
  };

  window.keepPlace = async () => {
    await pause();
    if (location.hash) (await mounted(location.hash.slice(1)))?.scrollIntoView();
    if (document.activeElement !== document.body) return;
    controls().find((control) => nameOf(control) === lastUsed)?.focus({ preventScroll: true });
  };
}
