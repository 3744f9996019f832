// Every control draws the page anew. This keeps the reader's place, and the keyboard's.
{
  const controls = () => [...document.querySelectorAll("nav a, .switch a, .picker button")];
  const nameOf = (control) => control.closest(".picker")?.id ?? control.textContent;
  let lastUsed = null;

  document.addEventListener("focusin", (event) => {
    if (controls().includes(event.target)) lastUsed = nameOf(event.target);
  });
  document.addEventListener("pointerdown", () => (lastUsed = null));

  window.keepPlace = () => {
    requestAnimationFrame(() => {
      document.getElementById(location.hash.slice(1))?.scrollIntoView();
      if (document.activeElement !== document.body) return;
      controls().find((control) => nameOf(control) === lastUsed)?.focus({ preventScroll: true });
    });
  };
}
