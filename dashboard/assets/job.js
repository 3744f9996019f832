// The strip under the header tells every page of the server's latest job.
{
  let own = null; // the job that this tab started, for as long as it only waits for it
  let states = null;
  let timer = null;
  let isAsking = false;
  let latest = {};

  const make = (tag, properties, ...children) => {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  };
  const go = (link) => {
    const units = new URLSearchParams(location.search).get("units");
    dash_clientside.set_props("address", { href: link + (units ? `&units=${encodeURIComponent(units)}` : "") });
    scrollTo(0, 0);
  };
  const dismiss = () => {
    sessionStorage.setItem("dismissed", latest.key);
    show(latest);
  };
  const open = (event) => {
    event.preventDefault();
    go(latest.link);
    dismiss();
  };

  const partsOf = (job) => {
    const said = (...parts) => make("span", { id: "progress", role: "status" }, ...parts);
    const close = make("button", { onclick: dismiss, className: "save" }, "Dismiss");
    const link = (words) => make("a", { href: job.link, onclick: open }, words);
    switch (job.state) {
      case "silent":
        return [said("The dashboard does not answer. Start it again: drafts are kept, and work can be resumed from Results.")];
      case "running":
        return [said(`${job.title}: `, make("progress"), make("span")), make("button", { id: "cancel", onclick: () => ask("/job/cancel", "POST") }, "Cancel")];
      case "done":
        return [said(`${job.title} is done.`), link("Open it"), close];
      case "cancelled":
        return [said("Cancelled."), close];
      default:
        return [said(job.reason ? `${job.title} failed: ${job.reason}` : `${job.title} was interrupted.`), link("See it in Results"), close];
    }
  };

  // It is rebuilt only when the state changes, so that its buttons keep the focus.
  const show = (job) => {
    const strip = document.getElementById("job");
    const isDismissed = job.key && job.state !== "running" && sessionStorage.getItem("dismissed") === job.key;
    const state = (!isDismissed && job.state) || "";
    if (strip.dataset.shows !== `${job.key} ${state}`) {
      strip.dataset.shows = `${job.key} ${state}`;
      strip.className = state;
      strip.replaceChildren(...(state ? partsOf(job) : []));
    }
    const bar = strip.querySelector("progress");
    if (!bar) return;
    if (job.total) Object.assign(bar, { max: job.total, value: job.done });
    const count = job.total ? `${job.done.toLocaleString("en")} of ${job.total.toLocaleString("en")} ${job.steps}` : "Starting";
    bar.nextSibling.textContent = ` ${count}, ${job.elapsed_s} s`;
  };

  const ask = async (path = "/job", method = "GET") => {
    if (isAsking && method === "GET") return;
    clearTimeout(timer);
    isAsking = true;
    try {
      latest = await (await fetch(path, { method })).json();
    } catch {
      latest = { state: "silent" };
    }
    isAsking = false;
    clearTimeout(timer);
    timer = setTimeout(ask, latest.state === "running" || own ? 600 : 2500);
    if (!document.getElementById("job")) return;
    show(latest);
    const hasEnded = own?.key === latest.key && latest.state !== "running";
    const lands = own && hasEnded && latest.state === "done" && own.address === location.pathname + location.search;
    if (hasEnded) own = null;
    if (lands) open(new Event("open"));
    else if (latest.states !== undefined && latest.states !== states && states !== null) renewTheList();
    states = latest.states ?? states;
  };

  const renewTheList = () => {
    const isListing = document.getElementById("results") || /^\/(results)?$/.test(location.pathname);
    if (isListing && !document.querySelector(".asking")) dash_clientside.set_props("asked", { data: askForPage() });
  };

  window.jobStarted = (key) => {
    if (!key) return;
    own = { key, address: location.pathname + location.search };
    ask();
  };
  // Whoever goes on working is told of the end, and left where they are.
  for (const kind of ["input", "change"]) document.addEventListener(kind, () => (own = null));
  document.addEventListener("focusin", (event) => event.target.matches("input, textarea, select") && (own = null));
  document.addEventListener("click", (event) => event.target.closest("#form button, #undo, #redo, #start-again") && (own = null));
  timer = setTimeout(ask, 400);
}
